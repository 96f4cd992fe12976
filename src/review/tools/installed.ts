import { readdir, readFile, realpath, stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import type { SearchHit, Tree } from "../../platform/git/tree.ts";
import { decodeText, splitLines } from "../../util/decode.ts";
import type { Environment } from "../../util/environment.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { boundedSearch } from "../checks/bounded-search.ts";

/** Where a project's dependencies may be installed. */
export interface Installation {
  directory: string;
  env: Environment;
}

/** The files that the reading tools work on: a commit's, or one installed package's. */
export interface Readable extends Pick<Tree, "paths" | "read" | "search"> {
  entry(path: string): unknown;
}

const PACKAGE = /^(?:.*\/)?(?:node_modules\/(?:@[^/]+\/)?[^/*]+|site-packages\/[^/*]+)|^vendor\/[^/*]+(?:\/[^/*]+)?/;
const DEPENDENCY_FOLDER = /(?:^|\/)(?:node_modules|site-packages|vendor)\//;
const MAX_FILES = 5000;
const MAX_BYTES = 2_000_000;

/** The installed package that a path lies in, if it is one. Links are followed only among the dependencies. */
export async function installedPackage(
  path: string,
  { directory, env }: Installation,
  tree: Tree,
): Promise<Readable | undefined> {
  const name = PACKAGE.exec(path)?.[0];
  if (!name || tree.paths.some((tracked) => tracked === name || tracked.startsWith(`${name}/`))) return undefined;
  const root = await realpath(directory);
  for (const candidate of [name, ...(await inVirtualEnvironments(root, name))]) {
    const real = await realpath(join(root, candidate)).catch(() => "");
    const inside = relative(root, real).split(sep).join("/");
    if (real && !inside.startsWith("..") && DEPENDENCY_FOLDER.test(inside)) return filesOf(name, real);
  }
  const module = await goModule(path, env, tree);
  if (module) return filesOf(module.name, module.folder);
  throw new Error(`${name} is not installed here, so its source cannot be read.`);
}

async function inVirtualEnvironments(root: string, name: string): Promise<string[]> {
  const folders = name.startsWith("site-packages/") ? [".venv/lib", "venv/lib"] : [];
  const versions = await Promise.all(folders.map((folder) => readdir(join(root, folder)).catch(() => [])));
  return folders.flatMap((folder, index) => versions[index]?.map((version) => `${folder}/${version}/${name}`) ?? []);
}

/** Go keeps modules outside the project. They are offered where `go mod vendor` would put them. */
async function goModule(
  path: string,
  env: Environment,
  tree: Tree,
): Promise<{ name: string; folder: string } | undefined> {
  const required = [...((await tree.read("go.mod")) ?? "").matchAll(/(\w[\w./~-]*) (v\d[\w.+-]*)/g)];
  const [, module, version] = required.findLast(([, module]) => `${path}/`.startsWith(`vendor/${module}/`)) ?? [];
  if (!module || !env.HOME) return undefined;
  const cache = env.GOMODCACHE || join(env.GOPATH || join(env.HOME, "go"), "pkg/mod");
  const folder = join(
    cache,
    `${module}@${version}`.replace(/[A-Z]/g, (letter) => `!${letter.toLowerCase()}`),
  );
  return (await stat(folder).catch(() => undefined)) && { name: `vendor/${module}`, folder };
}

async function filesOf(name: string, real: string): Promise<Readable> {
  const files = new Map<string, string>();
  const list = async (shown: string, folder: string): Promise<void> => {
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      const [path, onDisk] = [`${shown}/${entry.name}`, join(folder, entry.name)];
      if (files.size >= MAX_FILES || entry.name.startsWith(".") || credentialKind(path)) continue;
      if (entry.isFile()) files.set(path, onDisk);
      else if (entry.isDirectory() && !["node_modules", "__pycache__"].includes(entry.name)) await list(path, onDisk);
    }
  };
  if ((await stat(real)).isFile()) files.set(name, real);
  else await list(name, real);

  const read = async (path: string): Promise<string | undefined> => {
    const file = files.get(path);
    return file && (await stat(file)).size <= MAX_BYTES ? decodeText(await readFile(file))?.text : undefined;
  };
  const search = async (pattern: string, within: readonly string[] = []): Promise<SearchHit[]> => {
    const lines: SearchHit[][] = [];
    for (const path of within)
      lines.push(splitLines((await read(path)) ?? "").map((text, index) => ({ path, line: index + 1, text })));
    const { matches, stoppedAt } = boundedSearch(new RegExp(pattern), lines.flat());
    if (stoppedAt) throw new Error("The search took too long. Narrow it.");
    return matches;
  };
  return { paths: [...files.keys()], entry: (path) => files.get(path), read, search };
}
