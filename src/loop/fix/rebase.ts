import { diff3Merge } from "node-diff3";
import { isTestFile } from "../../gate/test-files.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import type { Repository } from "../../platform/git/repository.ts";
import { diffTrees, type Side } from "../../platform/git/tree-diff.ts";
import { syntaxErrorIn } from "../../util/syntax/code-text.ts";
import { hasNewNamesake, mergeAddedCases } from "./placement/merge-cases.ts";

const linesOf = (text: string): string[] => text.split(/(?<=\n)/);

/** Both edits of `base` in one text. Undefined if they collide. With `keepsBoth`, two insertions at one place do not. */
export function mergeTexts(base: string, ours: string, theirs: string, keepsBoth: boolean): string | undefined {
  const merged: string[][] = [];
  for (const { ok, conflict } of diff3Merge(linesOf(ours), linesOf(base), linesOf(theirs))) {
    if (conflict && !(keepsBoth && conflict.o.length === 0)) return undefined;
    merged.push(ok ?? [], conflict?.a ?? [], conflict?.b ?? []);
  }
  return merged.flat().join("");
}

/**
 * `onto`, with the edits that lead from `start` to `tree`. Undefined if they collide with what `onto` has changed, or
 * if `onto` holds their changes to source already: either way the fixer must look again. Colliding edits of the
 * file `spare` are left out instead: it holds a copy of a test that the attempt still has in a file of its own.
 */
export async function rebase(
  repository: Repository,
  { start, tree }: { start: string; tree: string },
  onto: string,
  spare?: string,
): Promise<string | undefined> {
  if (start === onto) return tree;
  const target = await repository.tree(onto);
  const diffs = await diffTrees(repository.objects, start, tree);
  const edits = new Map<string, Side | undefined>();
  for (const { path, before, after } of diffs) {
    const current = target.entry(path);
    const isUntouched = current?.id === before?.id;
    if (isUntouched || current?.id === after?.id) edits.set(path, after);
    else {
      const merged = before && current && after && (await mergeFile(repository, path, before, current, after));
      if (merged) edits.set(path, merged);
      else if (path !== spare) return undefined;
    }
  }
  const sources = diffs.map(({ path }) => path).filter((path) => !isTestFile(path));
  const isRedundant = sources.length > 0 && sources.every((path) => edits.get(path)?.id === target.entry(path)?.id);
  return isRedundant ? undefined : editTree(repository, onto, edits);
}

async function mergeFile({ store }: Repository, path: string, ...sides: [Side, Side, Side]): Promise<Side | undefined> {
  // Latin-1 keeps every byte, whatever the file's encoding is.
  const texts = await Promise.all(sides.map(async ({ id }) => (await store.read(id)).toString("latin1")));
  const [base = "", ours = "", theirs = ""] = texts;
  if (texts.some((text) => text.includes("\0"))) return undefined;
  const ofCases = isTestFile(path) ? await mergeAddedCases(path, base, ours, theirs) : undefined;
  const merged = ofCases ?? mergeTexts(base, ours, theirs, isTestFile(path));
  if (merged === undefined) return undefined;
  if (isTestFile(path) && (await hasNewNamesake(path, merged, [ours, theirs]))) return undefined;
  const bytes = Buffer.from(merged, "latin1");
  if ((await syntaxErrorIn(path, bytes.toString())) !== undefined) return undefined;
  return { mode: sides[2].mode, id: await store.writeBlob(bytes) };
}
