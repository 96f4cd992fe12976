import { append } from "../../util/collections.ts";
import { decodeBytes } from "../../util/decode.ts";
import { GitError } from "./git.ts";
import { FOLDER_MODE, type FolderEntry, type ObjectStore } from "./object-store.ts";
import type { Repository } from "./repository.ts";
import type { Side } from "./tree-diff.ts";

type Edit = [steps: string[], side: Side | undefined];

/** What git refuses to check out, in any spelling that a file system takes for it. */
const FORBIDDEN_STEP = /^(|\.\.?|(\.git|git~1)[. ]*([:\\].*)?)$|\0/i;

/** `tree` with some paths replaced, or removed where the value is undefined. */
export async function editTree(
  repository: Repository,
  tree: string,
  edits: ReadonlyMap<string, Side | undefined>,
): Promise<string> {
  const split = [...edits].map(([path, side]): Edit => [path.split("/"), side]);
  const forbidden = split.find(([steps]) => steps.some((step) => FORBIDDEN_STEP.test(step)));
  if (forbidden) throw new GitError(`git cannot hold a file at ${forbidden[0].join("/")}.`, "Choose another path.");
  const { store } = repository;
  return store.writeFolder(await editFolder(store, await store.readFolder(await repository.treeIdOf(tree)), split));
}

async function editFolder(store: ObjectStore, rows: readonly FolderEntry[], edits: Edit[]): Promise<FolderEntry[]> {
  const entries = new Map(rows.map((entry) => [entry.name, entry]));
  const below = new Map<string, Edit[]>();
  for (const [[step = "", ...rest], side] of edits) {
    const name = storedName(entries, step);
    if (rest.length > 0) append(below, name, [rest, side]);
    else if (side) entries.set(name, { mode: side.mode, id: side.id, name });
    else if (entries.get(name)?.mode !== FOLDER_MODE) entries.delete(name);
  }
  for (const [name, inner] of below) {
    const old = entries.get(name);
    const isFolder = old?.mode === FOLDER_MODE;
    const kept = await editFolder(store, isFolder ? await store.readFolder(old.id) : [], inner);
    if (kept.length > 0) entries.set(name, { mode: FOLDER_MODE, id: await store.writeFolder(kept), name });
    else if (isFolder) entries.delete(name);
  }
  return [...entries.values()];
}

/** A name in an older encoding keeps its bytes. */
function storedName(entries: ReadonlyMap<string, FolderEntry>, step: string): string {
  const utf8 = Buffer.from(step).toString("latin1");
  if (utf8 === step || entries.has(utf8)) return utf8;
  return [...entries.keys()].find((name) => decodeBytes(Buffer.from(name, "latin1")) === step) ?? utf8;
}
