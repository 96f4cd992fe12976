import { expect, test } from "vitest";
import { proofReportSchema } from "../../src/core/report/schema.ts";
import {
  CEIL,
  COUNT_TEST,
  FILE,
  FIRST_TEST,
  FLOOR,
  manifest,
  pager,
  pages,
  RIGHT_FIX,
  suite,
  TEST,
} from "../loop/fix/cases.ts";
import { hosted } from "../support/hosted.ts";
import { BUILD, bugteam } from "../support/process.ts";

const BUG = { [FILE]: pages(FLOOR) };
const fixed = (change = {}, base = {}) => pager({ ...BUG, ...base }, { ...RIGHT_FIX, ...change });

test("shows each test before and after, and changes nothing", async () => {
  const project = fixed({ [TEST]: suite({ ...FIRST_TEST, ...COUNT_TEST }) });
  const { status, stdout } = await bugteam(project, ["prove"]);
  expect(stdout).toMatch(
    /^Before +After +Test\npassed +passed +test\/count.test.js › first\nfailed +passed +test\/count.test.js › count\n.*1 == 2/,
  );
  expect(stdout).toContain("Proven: test/count.test.js › count fails without the fix and passes with it.");
  expect([status, project.git("status", "--porcelain"), project.git("worktree", "list").split("\n").length]).toEqual([
    0,
    "",
    1,
  ]);
});

test.each([
  ["no test", { [FILE]: pages(CEIL) }, "No test came"],
  ["only a test", { ...BUG, [TEST]: suite(FIRST_TEST) }, "Only tests, comments or white space"],
  ["a test that passes anyway", { ...RIGHT_FIX, [TEST]: suite(FIRST_TEST) }, "passes without the fix too"],
  [
    "a proof, and an older test broken",
    { ...RIGHT_FIX, [FILE]: pages(CEIL).replace("items[0]", "0") },
    "first.test.js › first fails",
  ],
  ["a proof, and an older test file deleted", { ...RIGHT_FIX, "test/first.test.js": null }, "first passed before"],
  [
    "a proof, and an older test left out of the test script",
    { ...RIGHT_FIX, "package.json": manifest(`node --test ${TEST}`) },
    "first passed before",
  ],
  [
    "a proof, and an older test skipped",
    { ...RIGHT_FIX, "test/first.test.js": suite(FIRST_TEST).replace('test("', 'test.skip("') },
    "first passed before",
  ],
  [
    "a new function",
    { [FILE]: pages(FLOOR, "export const one = () => 1;\n"), [TEST]: suite({ one: "p.one()" }) },
    "what the fix adds",
  ],
])("a change with %s is not proven", async (_, change, words) => {
  const { status, stdout } = await bugteam(pager(BUG, change), ["prove", "--format", "json"]);
  expect([status, proofReportSchema.parse(JSON.parse(stdout))]).toMatchObject([
    1,
    { proven: false, reason: expect.stringContaining(words) },
  ]);
});

test("an existing red test that turns green is a proof", async () => {
  const project = pager({ ...BUG, [TEST]: suite(COUNT_TEST) }, { [FILE]: pages(CEIL) });
  const { status, stdout } = await bugteam(project, ["prove"]);
  expect([status, stdout]).toEqual([0, expect.stringContaining(`Proven: ${TEST} › count fails without the fix`)]);
});

test("a test that another has replaced is named beside the proof", async () => {
  const project = pager(BUG, { [FILE]: pages(CEIL), "test/first.test.js": suite(COUNT_TEST) });
  const { status, stdout } = await bugteam(project, ["prove"]);
  expect([status, stdout]).toEqual([0, expect.stringContaining("other tests: test/first.test.js › first")]);
});

test("a change that brings the test script proves nothing by the script's absence", async () => {
  const project = pager(
    { ...BUG, "package.json": "{}" },
    { [FILE]: pages(CEIL), "package.json": manifest("node test/a.js"), "test/a.js": "" },
  );
  expect((await bugteam(project, ["prove"])).status).toBe(1);
});

test("tests that cannot be run are status 2", async () => {
  const { status, stderr } = await bugteam(fixed({}, { "package.json": manifest("no-such-runner") }), ["prove"]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/cannot be run.*no-such-runner.*gate\.commands/)]);
});

test("proves a pull request, and posts nothing", async () => {
  const project = fixed();
  const { env, github } = await hosted(project);
  const { stdout } = await bugteam(project, ["prove", "--pr", "acme/shop#1", "--format", "json"], env);
  expect(JSON.parse(stdout)).toMatchObject({
    proven: true,
    pullRequest: "acme/shop#1",
    sourceFiles: [FILE],
    testFiles: [TEST],
  });
  expect(github.requests.filter(({ write }) => write)).toEqual([]);
});

test("the library proves uncommitted work", async () => {
  const project = pager(BUG);
  project.write(RIGHT_FIX);
  const { prove } = await import(`${BUILD}/dist/library.js`);
  expect(await prove({ directory: project.dir, env: project.env })).toMatchObject({
    proven: true,
    tests: [{ test: `${TEST} › count`, before: "failed", after: "passed", proves: true }],
    notes: ["Includes uncommitted changes."],
  });
});
