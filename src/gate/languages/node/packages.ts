import picomatch from "picomatch";
import { parse as parseYaml } from "yaml";
import { z } from "zod";
import type { Files } from "../../../platform/git/tree.ts";
import { reachable } from "../../../util/graph.ts";
import { parseCommentedJson } from "../commented-json.ts";
import { asFolder, filesIn, foldersMatching, foldersWith } from "../folders.ts";
import { emptyManifest, type Manifest, readManifest } from "./manifest.ts";

const strings = z.array(z.string()).catch([]);
const packageList = z
  .union([z.array(z.string()), z.object({ packages: strings }).transform(({ packages }) => packages)])
  .catch([]);

export const taskSchema = z
  .object({
    dependsOn: z
      .array(
        z
          .union([
            z.string(),
            z
              .object({ target: z.string(), dependencies: z.boolean().optional() })
              .transform(({ target, dependencies }) => (dependencies ? `^${target}` : target)),
          ])
          .catch(""),
      )
      .optional(),
    outputs: z.array(z.string()).optional(),
  })
  .catch({});
export type Task = z.infer<typeof taskSchema>;

const nxProjectSchema = z.object({
  name: z.string().optional(),
  targets: z.record(z.string(), taskSchema).catch({}),
  implicitDependencies: strings,
});

/** A member of a JavaScript workspace. */
export interface Package {
  name: string;
  folder: string;
  manifest: Manifest;
  /** Its own files, from its folder. */
  files: Files;
  /** What `project.json`, or the manifest's key `nx`, says. */
  nx?: z.infer<typeof nxProjectSchema>;
}

async function workspaceGlobs(files: Files, root: Manifest): Promise<string[]> {
  const pnpm = await files.read("pnpm-workspace.yaml");
  if (pnpm === undefined) return packageList.parse(root.workspaces);
  try {
    return packageList.parse(parseYaml(pnpm));
  } catch {
    // pnpm reads the same file, and says what is wrong with it.
    return [];
  }
}

/** The members, without the root. */
export async function readPackages(files: Files, root: Manifest): Promise<Package[]> {
  const usesNx = files.paths.includes("nx.json");
  const listed = foldersMatching(await workspaceGlobs(files, root), "package.json", files.paths);
  const folders = new Set([...listed, ...(usesNx ? foldersWith("project.json", files.paths).filter(Boolean) : [])]);
  const packages = [...folders].sort().map(async (folder): Promise<Package> => {
    const manifest = (await readManifest(files, folder)) ?? emptyManifest();
    const written = usesNx ? (parseCommentedJson(await files.read(`${folder}project.json`)) ?? manifest.nx) : undefined;
    const nx = nxProjectSchema.safeParse(written).data;
    const name = nx?.name || manifest.name || folder.split("/").at(-2) || folder;
    return { name, folder, manifest, files: filesIn(folder, files), nx };
  });
  return Promise.all(packages);
}

/** The packages that dependencies name, also through an alias or a path. */
export function packagesNamedIn(table: Record<string, string>, from: string, packages: readonly Package[]): Package[] {
  return Object.entries(table).flatMap(([name, range]) => {
    const [, alias = name] = /^(?:workspace|npm):(@?[^@]+)@/.exec(range) ?? [];
    const [, path] = /^(?:file|link|portal|workspace):(\..*)/.exec(range) ?? [];
    return packages.filter(({ manifest, folder }) =>
      path ? folder === asFolder(from + path) : manifest.name === alias,
    );
  });
}

/** The packages that a filter such as `web`, `@shop/*`, `./apps/*` or `web...` chooses. */
export function packagesChosenBy(filter: string, packages: readonly Package[]): Package[] {
  const [, before, written = "", after] = /^(\.\.\.\^?)?(.*?)(\^?\.\.\.)?$/.exec(filter) ?? [];
  // Which packages have changed is for Bugteam to say.
  const pattern = written.replace(/\[.*\]$/, "").replace(/^\{([^,]*)\}$/, "./$1") || "*";
  const matchesName = picomatch(pattern, { bash: true });
  const matchesFolder = picomatch(asFolder(pattern).slice(0, -1) || ".");
  const named = packages.filter(({ name, manifest }) => matchesName(name) || manifest.name === pattern);
  const isInside = (folder: string): boolean =>
    matchesFolder(folder.slice(0, -1)) || folder.replace(/[^/]+\/$/, "") === asFolder(pattern);
  const others = packages.filter(({ name, folder }) => isInside(folder) || name.endsWith(`/${pattern}`));
  const matched = named.length > 0 ? named : others;

  const dependenciesOf = ({ manifest, folder }: Package): Package[] =>
    packagesNamedIn({ ...manifest.dependencies, ...manifest.devDependencies }, folder, packages);
  const dependentsOf = (one: Package): Package[] => packages.filter((other) => dependenciesOf(other).includes(one));
  const chosen = new Set(`${before}${after}`.includes("^") ? [] : matched);
  for (const one of matched) {
    for (const other of after ? reachable(one, dependenciesOf) : []) chosen.add(other);
    for (const other of before ? reachable(one, dependentsOf) : []) chosen.add(other);
  }
  return [...chosen];
}
