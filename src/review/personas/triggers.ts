import type { ChangedFile } from "../../platform/git/change.ts";
import { pathMatcher, pathSelector } from "../../util/globs.ts";
import { type FileKind, fileKindOf, isComment } from "../file-kind.ts";
import type { Joins } from "./persona.ts";
import { WordIndex } from "./words.ts";

const WORKING_KINDS: FileKind[] = ["code", "config"];

/** Every persona asks about every file, so each answer is worked out once. */
function remembered<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    const value = known.get(key) ?? compute(key);
    known.set(key, value);
    return value;
  };
}

const fileKindFor = remembered(fileKindOf);
const matcherOf = remembered(pathSelector);
const globsOf = remembered((globs: string[]) => globs.map((glob) => ({ glob, matches: pathMatcher([glob]) })));
const pathIndex = remembered((file: ChangedFile) => new WordIndex([file.path, file.oldPath]));
const contentIndex = remembered((file: ChangedFile) => new WordIndex(changedLines(file)));

/** Added and removed lines, without blank ones and comments. */
function changedLines(file: ChangedFile): string[] {
  if (file.kind === "link" || file.kind === "submodule") return [];
  const isProse = fileKindFor(file) === "prose";
  return file.hunks
    .flatMap((hunk) => hunk.lines.filter((line) => line[0] !== " ").map((line) => line.slice(1)))
    .filter((line) => line.trim() !== "" && (isProse || !isComment(line)));
}

/** The files that a persona's triggers look at. */
export function watchedFiles({ within, kinds }: Joins, files: readonly ChangedFile[]): ChangedFile[] {
  return files.filter(
    (file) => (!kinds || kinds.includes(fileKindFor(file))) && (!within || matcherOf(within)(file.path)),
  );
}

/** The first path or content trigger that fires, in words. */
export function whyTouched(joins: Joins, files: readonly ChangedFile[]): string | undefined {
  const { paths, pathWords, content, kinds = WORKING_KINDS } = joins;
  if (!paths && !pathWords && !content) return undefined;
  for (const file of watchedFiles(joins, files)) {
    const path = paths && [...new Set([file.path, file.oldPath])].find(matcherOf(paths));
    if (path) return `${path} matches ${globsOf(paths).find(({ matches }) => matches(path))?.glob}`;
    if (!kinds.includes(fileKindFor(file))) continue;
    const named = pathWords && pathIndex(file).find(pathWords);
    if (named) return `${file.path} is named for "${named}"`;
    const phrase = content && contentIndex(file).find(content);
    if (phrase) return `${file.path} changes a line with "${phrase}"`;
  }
  return undefined;
}

export function codeLines(joins: Joins, files: readonly ChangedFile[]): number {
  const code = watchedFiles(joins, files).filter((file) => fileKindFor(file) === "code");
  return code.reduce((sum, file) => sum + changedLines(file).length, 0);
}
