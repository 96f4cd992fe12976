import { withFile } from "../../../gate/proof/reproduction.ts";
import { isTestFile, isTestSupport } from "../../../gate/test-files.ts";
import { editTree } from "../../../platform/git/edit-tree.ts";
import { withUnixEnds } from "../../../util/rewrite.ts";
import type { Attempt, GivenTest, Kept, Placement } from "../attempt.ts";
import { Draft } from "../draft.ts";
import type { FixContext } from "../fixer.ts";
import { judge } from "../judge.ts";
import { appendCases } from "./append-cases.ts";
import { findHome, usualName } from "./home.ts";

/** Gives the attempt with the given test's cases in another file. The attempt that it gets lacks the given test. */
type Placer = (context: FixContext, attempt: Attempt, given: GivenTest) => Promise<Attempt | undefined>;

const movedByFixer: Placer = async ({ repository }, attempt, { home, reproduction }) => {
  const before = await repository.tree(attempt.start);
  const after = await repository.tree(attempt.tree);
  const isEdited = (path: string): boolean =>
    before.entry(path) !== undefined && before.entry(path)?.id !== (after.entry(path) ?? before.entry(path))?.id;
  const holdsCases = (path: string): boolean => isTestFile(path) && !isTestSupport(path) && path !== reproduction.file;
  const testFile = [attempt.testFile, home].find((path) => path && holdsCases(path) && isEdited(path));
  return testFile ? { ...attempt, testFile } : undefined;
};

const appended: Placer = async (context, attempt, { reproduction }) => {
  const { repository, guard } = context;
  // An attempt that was kept since the fixer began may have made the file.
  const file = await findHome(context, attempt.finding, await repository.tree(attempt.start));
  const stored = file && (await (await repository.tree(attempt.tree)).read(file));
  if (!file || !stored) return undefined;
  const text = await appendCases({ file, content: withUnixEnds(stored) }, reproduction);
  if (!text || guard.check({ path: file, before: stored, after: text })) return undefined;
  const draft = new Draft(repository, attempt.tree, guard);
  await draft.write(file, text);
  return { ...attempt, tree: draft.tree, testFile: file };
};

const renamed: Placer = async ({ repository, gate }, attempt, { reproduction }) => {
  const file = usualName(reproduction.file, attempt.finding.file, (await repository.tree(attempt.tree)).paths);
  if (!file) return undefined;
  return { ...attempt, tree: await withFile(gate, attempt.tree, { ...reproduction, file }), testFile: file };
};

/** The best place comes first. */
const PLACERS: [Placement, Placer][] = [
  ["moved", movedByFixer],
  ["appended", appended],
  ["renamed", renamed],
];

export function withoutFile({ repository }: FixContext, tree: string, file: string): Promise<string> {
  return editTree(repository, tree, new Map([[file, undefined]]));
}

/** The attempt with its test where the project keeps such tests. Undefined unless the test is a proof there too. */
export async function judgePlaced(
  context: FixContext,
  attempt: Attempt,
  earlier: readonly Kept[],
  given: GivenTest,
  isStillFailing: () => Promise<boolean>,
): Promise<Kept | undefined> {
  const bare = { ...attempt, tree: await withoutFile(context, attempt.tree, given.reproduction.file) };
  for (const [placement, place] of PLACERS.filter(([name]) => !given.refusedPlacements.includes(name))) {
    const placed = await place(context, bare, given);
    if (!placed) continue;
    const result = await judge(context, placed, earlier);
    if (result.status === "rejected" || !isProvenByItsFile(result)) continue;
    return (await isStillFailing()) ? { ...result, placement } : undefined;
  }
  return undefined;
}

/** Where results name no file, a witness can be placed only if the attempt touches no other test. */
function isProvenByItsFile({ proof, attempt: { testFile = "" }, testFiles }: Kept): boolean {
  return (proof?.witnesses ?? []).some(({ file, test, isCommand }) => {
    if (file) return file === testFile;
    return testFiles.size === 1 || (isCommand && test.includes(testFile));
  });
}
