import { posix } from "node:path";
import { isTestFile, isTestSupport } from "../../gate/test-files.ts";
import type { Change } from "../../platform/git/change.ts";

const partsOf = (path: string): string[] => path.toLowerCase().split(/[/._-]|(?<=[a-z])(?=tests?\.)/);

/** How much the path of a test has in common with that of a source file. */
export function closeness(file: string, test: string): number {
  const wanted = partsOf(file);
  const shared = new Set(partsOf(test).filter((part) => wanted.includes(part)));
  const isNamedAfter = posix.basename(test).toLowerCase().includes(posix.parse(file).name.toLowerCase());
  return shared.size + (isNamedAfter ? 3 : 0);
}

/** The test files that the change touches, and then those whose paths have most in common with a source file's. */
export function testsNear(file: string, { files, tree: { paths } }: Change, most: number): string[] {
  const touched = files.filter(({ path, after }) => after && isTestFile(path)).map(({ path }) => path);
  const alike = paths
    .filter((path) => isTestFile(path) && !isTestSupport(path))
    .map((path) => ({ path, score: closeness(file, path) }))
    .sort((a, b) => b.score - a.score)
    .map(({ path }) => path);
  return [...new Set([...touched, ...alike])].slice(0, most);
}
