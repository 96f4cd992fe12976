import { appendFile, mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join, sep } from "node:path";
import { z } from "zod";
import { BugteamError } from "../../util/errors.ts";
import { renderJson } from "../../util/json.ts";

const VERSION = 1;

const repoSchema = z.object({
  name: z.string(),
  branch: z.string(),
  /** The full name of the ref that it is compared with. */
  base: z.string(),
  /** Only a branch that was made for the feature is deleted with it. */
  ownsBranch: z.boolean(),
  port: z.int(),
  isPushed: z.boolean().optional(),
  /** Set while `ws new` or `ws add` works on it, and so after a kill. */
  isUnfinished: z.boolean().optional(),
  /** The last sync. It has no `after` until it has ended. */
  sync: z.object({ before: z.string(), after: z.string().optional() }).optional(),
});

const recordSchema = z.object({
  version: z.literal(VERSION),
  name: z.string(),
  repos: z.array(repoSchema),
  /** The issue that it was made from, as owner/repo#12. */
  issue: z.object({ name: z.string(), isPrivate: z.boolean() }).optional(),
});

export type Feature = z.infer<typeof recordSchema>;
export type FeatureRepo = z.infer<typeof repoSchema>;

export const stateDirectory = (root: string): string => join(root, ".bugteam");
const recordPath = (root: string, name: string): string =>
  join(stateDirectory(root), "features", `${encodeURIComponent(name)}.json`);

export const PLAN_FILE = "PLAN.md";

/** Without a repository, the folder of all the feature's logs. */
export function logOf(root: string, { name }: Pick<Feature, "name">, repo?: Pick<FeatureRepo, "name">): string {
  return join(stateDirectory(root), "logs", encodeURIComponent(name), repo ? `${repo.name}.log` : "");
}

export function folderOf(root: string, { name }: Pick<Feature, "name">, repo?: Pick<FeatureRepo, "name">): string {
  return join(root, "features", name, repo?.name ?? "");
}

export async function readFeatures(root: string): Promise<Feature[]> {
  const directory = join(stateDirectory(root), "features");
  const names = (await readdir(directory).catch(() => [])).filter((name) => name.endsWith(".json")).sort();
  return Promise.all(names.map((name) => readFeature(join(directory, name))));
}

async function readFeature(path: string): Promise<Feature> {
  let data: unknown;
  try {
    data = JSON.parse(await readFile(path, "utf8"));
    return recordSchema.parse(data);
  } catch {
    const isNewer = z.object({ version: z.number().gt(VERSION) }).safeParse(data).success;
    throw isNewer
      ? new BugteamError(`A newer version of Bugteam wrote ${path}.`, "Upgrade this one.")
      : new BugteamError(
          `${path} is damaged.`,
          "Restore or delete it; the feature's worktrees and branches are untouched.",
        );
  }
}

export async function saveFeature(root: string, feature: Omit<Feature, "version">): Promise<void> {
  const path = recordPath(root, feature.name);
  await mkdir(join(path, ".."), { recursive: true });
  await writeFile(`${path}.new`, renderJson({ ...feature, version: VERSION }));
  await rename(`${path}.new`, path);
}

export function forgetFeature(root: string, { name }: Feature): Promise<void> {
  return rm(recordPath(root, name), { force: true });
}

export function featureAt(root: string, features: readonly Feature[], directory: string): Feature | undefined {
  return features.find((feature) => (directory + sep).startsWith(folderOf(root, feature) + sep));
}

export async function appendToLog(root: string, entry: object): Promise<void> {
  await mkdir(stateDirectory(root), { recursive: true });
  await appendFile(
    join(stateDirectory(root), "audit.log"),
    `${JSON.stringify({ at: new Date().toISOString(), ...entry })}\n`,
  );
}
