import { LANGUAGES } from "./languages/index.ts";
import { isFixture } from "./test-files.ts";

/** Whether a change to this file calls for another install. */
export function isDependencyFile(path: string): boolean {
  return !isFixture(path) && LANGUAGES.some(({ dependencyFiles }) => dependencyFiles?.test(path));
}
