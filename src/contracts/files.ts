import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Repository } from "../platform/git/repository.ts";
import { type Files, isRegularFile } from "../platform/git/tree.ts";
import { diffTrees } from "../platform/git/tree-diff.ts";
import { batches } from "../util/collections.ts";
import { decodeText } from "../util/decode.ts";
import { BugteamError, messageOf } from "../util/errors.ts";
import type { Provider, SourceFiles } from "./contract.ts";

/** Real OpenAPI descriptions run to tens of megabytes. */
const MAX_BYTES = 128 * 1024 * 1024;
const MAX_OPEN_FILES = 32;
const SKIPPED = new Set([".git", "node_modules"]);

/** A tree's files, large ones included. It keeps no text, so memory is the reader's to bound. */
export async function filesAt(repository: Repository, id: string): Promise<SourceFiles> {
  const tree = await repository.tree(id);
  return {
    installedIn: repository.root === repository.gitDir ? undefined : repository.root,
    paths: tree.paths,
    async read(path) {
      const entry = tree.entry(path);
      if (!entry || !isRegularFile(entry.mode) || entry.size > MAX_BYTES) return undefined;
      return decodeText(await repository.store.read(entry.id))?.text;
    },
  };
}

/** The regular files under a folder, which need not be a checkout. No link inside it is followed. */
export async function folderFiles(root: string): Promise<SourceFiles> {
  const refuse = (error: unknown): never => {
    throw new BugteamError(
      `Cannot read the consumer ${root}: ${messageOf(error)}.`,
      "Name a folder that you can read.",
    );
  };
  const listed = new Set<string>();
  const folders = [""];
  for (const folder of folders) {
    for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(refuse)) {
      if (SKIPPED.has(entry.name)) continue;
      if (entry.isDirectory()) folders.push(`${folder}${entry.name}/`);
      else if (entry.isFile()) listed.add(folder + entry.name);
    }
  }
  const load = async (file: string): Promise<string | undefined> =>
    (await stat(file)).size > MAX_BYTES ? undefined : decodeText(await readFile(file))?.text;
  const lanes: Promise<unknown>[] = [];
  let turn = 0;
  return {
    installedIn: root,
    paths: [...listed].sort(),
    async read(path) {
      if (!listed.has(path)) return undefined;
      const lane = turn++ % MAX_OPEN_FILES;
      const text = Promise.resolve(lanes[lane]).then(() => load(join(root, path)).catch(refuse));
      lanes[lane] = Promise.allSettled([text]).then(() => undefined);
      return text;
    },
  };
}

/** The text files among `paths`, read in batches so that memory does not grow with the repository. */
export async function* texts(files: Files, paths: readonly string[], atOnce = 200): AsyncGenerator<[string, string]> {
  for (const batch of batches(paths, atOnce)) {
    const read = await Promise.all(batch.map((path) => files.read(path)));
    for (const [index, path] of batch.entries()) {
      const text = read[index];
      if (text !== undefined) yield [path, text];
    }
  }
}

/** The change between two commits or trees of one repository. */
export async function providerOf(
  repository: Repository,
  before: string,
  after: string,
  packageName: string | undefined,
): Promise<Provider> {
  return {
    before: await filesAt(repository, before),
    after: await filesAt(repository, after),
    changed: (await diffTrees(repository.objects, before, after)).map(({ path }) => path),
    packageName,
  };
}
