import { expect, test } from "vitest";
import { claim, edit, finds, fixWith, write } from "../../support/shop.ts";
import { run } from "../setup.ts";
import { CEIL, COUNT_TEST, FILE, FLOOR, pager, pages, suite, TEST } from "./cases.ts";

const LAST = "export const last = (items) => items[items.length];";
const LAST_TEST = { last: "assert.equal(p.last([1, 2]), 2)" };
const MEND_COUNT = [edit(FILE, FLOOR, CEIL), write(TEST, suite(COUNT_TEST))];
const MEND_LAST = edit(FILE, "items.length]", "items.length - 1]");

/** Two bugs, two lines apart. The page count is fixed first, and rightly. */
async function withSecondFix(edits, testFile = TEST) {
  const project = pager({}, { [FILE]: pages(FLOOR, `${LAST}\n`) });
  const finished = await run(
    project,
    {
      review: finds(
        claim({ title: "The last page is lost", severity: "P0", file: FILE, excerpt: FLOOR }),
        claim({
          title: "Reading past the end gives undefined",
          category: "bounds",
          file: FILE,
          line: 5,
          excerpt: LAST,
          why_it_matters: "last([1]) is undefined.",
          evidence: ["The index is one too high."],
          suggested_fix: "Subtract one.",
        }),
      ),
      fix: (call) => (call.ids[0] === "loop1-1" ? fixWith(call, MEND_COUNT, TEST) : fixWith(call, edits, testFile)),
    },
    ["--max-loops", "2"],
  );
  const commits = project.git("log", "--format=%B", `${finished.start}..`);
  return { ...finished, project, commits, statuses: finished.report.loops[0].fixes.map(({ status }) => status) };
}

test("two attempts that share both files are proven each by its own test, in one commit", async () => {
  const { report, commits } = await withSecondFix([MEND_LAST, write(TEST, suite({ ...COUNT_TEST, ...LAST_TEST }))]);
  expect(report.loops[0].fixes).toMatchObject([
    { status: "proven", tests: [{ test: `${TEST} › count` }] },
    { status: "proven", tests: [{ test: `${TEST} › last` }] },
  ]);
  expect(commits.match(/^(fix:|- loop1-\d)/gm)).toEqual(["fix:", "- loop1-1", "- loop1-2"]);
});

test("an untouched finding beside a fix is not fixed", async () => {
  const { statuses, report } = await withSecondFix([]);
  expect(statuses).toEqual(["proven", "rejected"]);
  expect(report.findings).toMatchObject([{ excerpt: LAST }]);
});

test("an attempt that fails its own test leaves nothing in the commit", async () => {
  const wrong = edit(FILE, "items.length]", "items.length - 2]");
  const { statuses, project } = await withSecondFix([wrong, write(TEST, suite({ ...COUNT_TEST, ...LAST_TEST }))]);
  expect(statuses).toEqual(["proven", "rejected"]);
  expect([project.read(FILE), project.read(TEST)]).toEqual([pages(CEIL, `${LAST}\n`), suite(COUNT_TEST)]);
});

test("a later attempt may not undo an earlier one's proof", async () => {
  const undoes = [MEND_LAST, edit(FILE, CEIL, FLOOR), write(TEST, suite({ count: "", ...LAST_TEST }))];
  const { report, project } = await withSecondFix(undoes);
  expect(report.loops[0].fixes[1]).toMatchObject({ status: "rejected", refusals: [{ rule: "earlier_proof" }] });
  expect(project.read(FILE)).toContain(CEIL);
});
