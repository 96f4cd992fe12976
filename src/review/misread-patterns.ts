import { isException, pathMatcher } from "../util/globs.ts";
import { clip } from "../util/phrases.ts";

export interface PatternWarning {
  message: string;
  remedy: string;
}

/** Captures the parentheses of `@(a|b)`, `!(a)`, `+(a)`, `*(a)`, `?(a)` and `(a|b)`. */
const EXTGLOB = /(?<!\\)(?:[@!+*?]|(?=\([^()]*\|))(\([^)]*\))/;

export function quotePattern(owner: string, pattern: string): string {
  return `${owner} has the path pattern "${clip(pattern, 200)}"`;
}

/** `!(admin)/` is a sound exception where a folder has that name. */
export function hasExtglob(pattern: string, paths: readonly string[]): boolean {
  const group = EXTGLOB.exec(pattern)?.[1];
  return group !== undefined && !paths.some((path) => path.includes(group));
}

export function extglobWarning(owner: string, pattern: string): PatternWarning {
  return {
    message: `${quotePattern(owner, pattern)}, whose parentheses are plain text, as in .gitignore.`,
    remedy: 'Write braces for a choice, as in "*.{js,ts}", and a separate pattern that starts with ! for an exception.',
  };
}

/** The exceptions in a list that follows git, which name a file and still leave it matched. */
export function idleExceptions(owner: string, patterns: readonly string[], paths: readonly string[]): PatternWarning[] {
  if (!patterns.some(isException)) return [];
  const isMatched = pathMatcher(patterns);
  const matchers = patterns.map((pattern) => pathMatcher([pattern.replace(/^!/, "")]));
  const warnings: PatternWarning[] = [];
  for (const [index, pattern] of patterns.entries()) {
    if (!isException(pattern)) continue;
    const isLastToName = (path: string): boolean => matchers.findLastIndex((matches) => matches(path)) === index;
    const file = paths.find((path) => isMatched(path) && isLastToName(path));
    if (!file) continue;
    const lead = `${quotePattern(owner, pattern)}, which makes no exception for ${file}`;
    const folder = foldersAbove(file).find(isMatched);
    const isMatchedWithout = pathMatcher(patterns.toSpliced(index, 1));
    if (folder) {
      warnings.push({
        message: `${lead}, because git allows none inside the matched folder ${folder}.`,
        remedy: `Write "${folder}*" in place of "${folder}". If a wider pattern matches that folder, put "!${folder}" and "${folder}*" before the exception.`,
      });
    } else if (paths.every((path) => isMatched(path) === isMatchedWithout(path))) {
      warnings.push({
        message: `${lead}, because in git an exception for a folder does not cover its files.`,
        remedy: `Add "${pattern.replace(/\/$/, "")}/**" after it.`,
      });
    }
  }
  return warnings;
}

/** The outermost comes first. */
function foldersAbove(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
}
