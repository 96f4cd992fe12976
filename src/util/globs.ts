import ignore from "ignore";
import { BugteamError } from "./errors.ts";
import { clip } from "./phrases.ts";

/** A path that ends in a slash is a folder. */
export type PathMatcher = (path: string) => boolean;

const MAX_ALTERNATIVES = 2_000;
/** An innermost `{a,b}` or `{1..5}`. Escapes and character classes come first, as their braces are plain text. */
const BRACES = /\\.|\[[^\]/]+\]|\{(\w)\.\.(\w)\}|\{((?:\\.|[^{}\\])*)\}/g;
const UNESCAPED_COMMA = /(?<!\\),/;

/** Matches as a .gitignore with these lines does. Braces and a leading `./` work too. */
export function pathMatcher(patterns: readonly string[], { ignoreCase = false } = {}): PathMatcher {
  const lines = patterns.flatMap(expandBraces).map(anchorAtRoot);
  const list = ignore({ ignoreCase, allowRelativePaths: true }).add(lines);
  return (path) => list.ignores(path);
}

/**
 * For lists that choose files, such as `[src/, "!*.test.ts"]`. Each pattern matches as in .gitignore, and the last match
 * decides. Git itself would allow no exception inside `src/`.
 */
export function pathSelector(patterns: readonly string[]): PathMatcher {
  if (!patterns.some(isException)) return pathMatcher(patterns);
  const rules = patterns.map((pattern) => ({
    selects: !isException(pattern),
    matches: pathMatcher([pattern.replace(/^!/, "")]),
  }));
  return (path) => rules.findLast(({ matches }) => matches(path))?.selects ?? false;
}

export function isException(pattern: string): boolean {
  return pattern.startsWith("!");
}

function anchorAtRoot(pattern: string): string {
  return pattern.replace(/^(!?)\.\//, "$1/");
}

function expandBraces(pattern: string): string[] {
  const expanded = new Set([pattern]);
  const plain: string[] = [];
  // A set's iterator also visits what is added on the way.
  for (const partial of expanded) {
    const alternatives = expandOneGroup(partial);
    if (alternatives.length === 0) plain.push(partial);
    for (const alternative of alternatives) expanded.add(alternative);
    if (expanded.size > MAX_ALTERNATIVES)
      throw new BugteamError(
        `The braces in the path pattern ${clip(pattern, 80)} have too many combinations.`,
        "Use * in place of some of them.",
      );
  }
  return plain;
}

function expandOneGroup(pattern: string): string[] {
  for (const { 0: group, 1: first, 2: last, 3: inside = "", index } of pattern.matchAll(BRACES)) {
    const choices = first ? [`[${first}-${last}]`] : inside.split(UNESCAPED_COMMA);
    if (!first && choices.length < 2) continue;
    return choices.map((choice) => pattern.slice(0, index) + choice + pattern.slice(index + group.length));
  }
  return [];
}
