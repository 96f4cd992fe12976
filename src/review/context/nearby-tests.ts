import { posix } from "node:path";
import { isTestFile, isTestSupport } from "../../gate/test-files.ts";
import type { Change } from "../../platform/git/change.ts";

/** The test files that the change touches, and then those whose paths have most in common with a source file's. */
export function testsNear(file: string, { files, tree: { paths } }: Change, most: number): string[] {
  const partsOf = (path: string): string[] => path.toLowerCase().split(/[/._-]|(?<=[a-z])(?=tests?\.)/);
  const [wanted, stem] = [partsOf(file), posix.parse(file).name.toLowerCase()];
  const score = (path: string): number =>
    new Set(partsOf(path).filter((part) => wanted.includes(part))).size +
    (posix.basename(path).toLowerCase().includes(stem) ? 3 : 0);
  const touched = files.flatMap(({ path, after }) => (after && isTestFile(path) ? path : []));
  const alike = paths
    .filter((path) => isTestFile(path) && !isTestSupport(path))
    .map((path) => ({ path, score: score(path) }))
    .sort((a, b) => b.score - a.score)
    .map(({ path }) => path);
  return [...new Set([...touched, ...alike])].slice(0, most);
}
