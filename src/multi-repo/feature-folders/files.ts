import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { prompt } from "../../util/assets.ts";
import { withBlock } from "../../util/managed-block.ts";
import { paragraphs } from "../../util/markdown.ts";
import { contextOf } from "../workspace/related-repositories.ts";
import type { OpenWorkspace } from "./open-workspace.ts";
import { type Feature, type FeatureRepo, folderOf, PLAN_FILE } from "./record.ts";

const MAP = "map";
const OWN_GO_LINE = /^(go [\d.]+|use "?\.\/[^/]+)?$/;

export const portVariable = ({ name }: FeatureRepo): string =>
  `${name
    .toUpperCase()
    .replace(/[^A-Z\d]/g, "_")
    .replace(/^(?=\d)/, "_")}_PORT`;

const read = (path: string): Promise<string> => readFile(path, "utf8").catch(() => "");
const linesOf = (text: string): string[] => text.split(/\r?\n/).filter(Boolean);

/** Brings AGENTS.md, .env and go.work in step with the feature's repositories. What a person added to them stays. */
export async function writeFeatureFiles(
  ws: OpenWorkspace,
  feature: Feature,
  dropped: readonly FeatureRepo[] = [],
): Promise<void> {
  const at = (name: string): string => join(folderOf(ws.root, feature), name);
  await writeFile(
    at("AGENTS.md"),
    `${withBlock((await read(at("AGENTS.md"))).trimEnd(), MAP, await mapOf(ws, feature))}\n`,
  );

  const settings = linesOf(await read(at(".env"))).filter(
    (line) => !dropped.some((repo) => line === `${portVariable(repo)}=${repo.port}`),
  );
  const unset = feature.repos.filter((repo) => !settings.some((line) => line.startsWith(`${portVariable(repo)}=`)));
  await writeFile(
    at(".env"),
    `${[...settings, ...unset.map((repo) => `${portVariable(repo)}=${repo.port}`)].join("\n")}\n`,
  );

  const modules = await Promise.all(
    feature.repos.map(async ({ name }) => ({ name, text: await read(at(`${name}/go.mod`)) })),
  );
  const uses = modules.filter(({ text }) => text).map(({ name }) => `./${name}`);
  const old = linesOf(await read(at("go.work")));
  const kept = old.filter(
    (line) => !/^go /.test(line) && !dropped.some(({ name }) => line.replace(/^use /, "").trim() === `./${name}`),
  );
  if (uses.length + kept.length === 0) return rm(at("go.work"), { force: true });
  const versions = [...modules.map(({ text }) => text), old.join("\n")].map(
    (text) => /^go +([\d.]+)/m.exec(text)?.[1] ?? "1.18",
  );
  const newest = versions.sort((a, b) => a.localeCompare(b, "en", { numeric: true })).at(-1);
  const added = uses
    .filter((path) => !kept.some((line) => line.trim().split(/\s+/).includes(path)))
    .map((path) => `use ${path}`);
  await writeFile(at("go.work"), `go ${newest}\n\n${[...kept, ...added].join("\n")}\n`);
}

async function mapOf(ws: OpenWorkspace, feature: Feature): Promise<string> {
  const { workspace } = ws;
  const rows = feature.repos.map((member) => {
    const repo = workspace.named(member.name);
    const [providers, consumers] = repo ? [workspace.providersOf(repo), workspace.consumersOf(repo)] : [];
    const cells = [
      `${member.name}/`,
      repo?.description,
      ...[providers, consumers].map((some) => some?.map(({ name }) => name).join(", ")),
      portVariable(member),
    ];
    return `| ${cells.map((cell) => (cell ?? "").replace(/\s+/g, " ").replaceAll("|", "\\|")).join(" | ")} |`;
  });
  return prompt("context/feature-map", {
    name: feature.name,
    rows: rows.join("\n"),
    context: paragraphs(
      feature.issue && `${PLAN_FILE} says what each repository must do.`,
      (await contextOf(ws))?.trim(),
    ),
  });
}

/** What a person has put into the feature's folder, beside its repositories. */
export async function ownWorkIn(root: string, feature: Feature): Promise<string[]> {
  const folder = folderOf(root, feature);
  const isGenerated: Record<string, (text: string) => boolean> = {
    "AGENTS.md": (text) => withBlock(text, MAP, "").trim() === "",
    ".env": (text) =>
      linesOf(text).every((line) => feature.repos.some((repo) => line === `${portVariable(repo)}=${repo.port}`)),
    "go.work": (text) => linesOf(text).every((line) => OWN_GO_LINE.test(line)),
    // It is kept when the feature goes.
    [PLAN_FILE]: () => feature.issue !== undefined,
    "go.work.sum": () => true,
    ".DS_Store": () => true,
  };
  const found: string[] = [];
  for (const name of await readdir(folder).catch(() => [])) {
    if (feature.repos.some((repo) => repo.name === name)) continue;
    if (!(Object.hasOwn(isGenerated, name) && isGenerated[name]?.(await read(join(folder, name))))) found.push(name);
  }
  return found;
}
