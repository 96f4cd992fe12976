import type { ChangedFile } from "../../platform/git/change.ts";
import { pathMatcher, pathSelector } from "../../util/globs.ts";
import { type FileKind, fileKindOf, isComment } from "../file-kind.ts";
import type { Intent } from "../intent.ts";
import { ownLines } from "./material.ts";
import type { Joins } from "./persona.ts";
import { WordIndex } from "./words.ts";

/** One piece of evidence that a change concerns a persona. */
export interface Sign {
  reason: string;
  weight: number;
}

/** A file's place or a change's title tells what the change is about. A word in one line may be chance. */
export const WEIGHTS = { path: 3, pathWord: 2, title: 2, word: 1 };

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

/** The path and content triggers that fire. Each counts once, however many files it fires on. */
export function signsInFiles(joins: Joins, files: readonly ChangedFile[]): Sign[] {
  const { paths, pathWords, content, kinds = WORKING_KINDS } = joins;
  const signs = new Map<string, Sign>();
  const note = (trigger: string, weight: number, reason: string): void => {
    if (!signs.has(trigger)) signs.set(trigger, { reason, weight });
  };
  for (const file of watchedFiles(joins, files)) {
    const path = paths && [...new Set([file.path, file.oldPath])].find(matcherOf(paths));
    if (path)
      note("paths", WEIGHTS.path, `${path} matches ${globsOf(paths).find(({ matches }) => matches(path))?.glob}`);
    if (!kinds.includes(fileKindFor(file))) continue;
    for (const word of pathWords ? pathIndex(file).findAll(pathWords) : [])
      note(`path ${word}`, WEIGHTS.pathWord, `${file.path} is named for "${word}"`);
    for (const phrase of content ? contentIndex(file).findAll(content) : [])
      note(`line ${phrase}`, WEIGHTS.word, `${file.path} changes a line with "${phrase}"`);
  }
  return [...signs.values()];
}

/** A template's headings and boxes, such as "## Security", stand in every description. */
const TEMPLATE_LINE = /^\s*(#+ |[-*] \[)/;

/** The `intent` phrases that the author uses, each once. Words alone call for nobody: a watched file must change too. */
export function signsInIntent(joins: Joins, files: readonly ChangedFile[], { title, body, commits }: Intent): Sign[] {
  const { intent, kinds = WORKING_KINDS } = joins;
  if (!intent || watchedFiles({ ...joins, kinds }, files).length === 0) return [];
  const description = ownLines(body).filter((line) => !TEMPLATE_LINE.test(line));
  const places = [
    { place: "the title", weight: WEIGHTS.title, lines: [title] },
    { place: "a commit's subject", weight: WEIGHTS.title, lines: commits.map((text) => text.split("\n")[0] ?? "") },
    { place: "the description", weight: WEIGHTS.word, lines: description },
    { place: "a commit message", weight: WEIGHTS.word, lines: commits.flatMap(ownLines) },
  ];
  const signs = new Map<string, Sign>();
  for (const { place, weight, lines } of places) {
    const unseen = new WordIndex(lines).findAll(intent).filter((phrase) => !signs.has(phrase));
    for (const phrase of unseen) signs.set(phrase, { reason: `${place} says "${phrase}"`, weight });
  }
  return [...signs.values()];
}

export function codeLines(joins: Joins, files: readonly ChangedFile[]): number {
  const code = watchedFiles(joins, files).filter((file) => fileKindFor(file) === "code");
  return code.reduce((sum, file) => sum + changedLines(file).length, 0);
}
