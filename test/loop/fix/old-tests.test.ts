import { expect, test } from "vitest";
import { Project } from "../../support/project.ts";
import { run } from "../setup.ts";
import {
  CEIL,
  COUNT_TEST,
  FILE,
  FIRST_TEST,
  FLOOR,
  fixing,
  manifest,
  pager,
  pages,
  RIGHT_FIX,
  suite,
  TEST,
} from "./cases.ts";

const PINS_BUG = { count: "assert.equal(p.pageCount(11, 10), 1)" };
const OLD_BUG = { [FILE]: pages("  return Math.trunc(total / size);"), [TEST]: suite(PINS_BUG) };
const FIRST = "test/first.test.js";

test.each([
  ["in a file of its own", { [TEST]: suite(PINS_BUG) }, RIGHT_FIX],
  [
    "in an older file",
    { [FIRST]: suite({ ...FIRST_TEST, ...PINS_BUG }) },
    { [FILE]: pages(CEIL), [FIRST]: suite({ ...FIRST_TEST, ...COUNT_TEST }) },
  ],
])("a fix may change a test that the change added %s, and says so", async (_, change, fix) => {
  const { fixes } = await run(pager({}, change), fixing(fix, null));
  expect(fixes[FILE]).toMatchObject({
    status: "proven",
    changedTests: [expect.stringMatching(/› count$/)],
    note: expect.stringContaining("this change added that test"),
  });
});

test.each([
  ["single tests", {}],
  ["an unknown runner", { "package.json": manifest(`node ${TEST} >/dev/null`) }],
])("changing what an older test pins needs approval, with %s", async (_, base) => {
  const project = pager({ ...OLD_BUG, ...base });
  const refused = await run(project, fixing(RIGHT_FIX));
  expect(refused.fixes[FILE]).toMatchObject({
    status: "rejected",
    note: expect.stringContaining("--fix all"),
    refusals: [{ rule: "pinned_test" }],
  });
  expect(refused.changed).toEqual([]);
  const approved = await run(project, fixing(RIGHT_FIX), ["--fix", "all"]);
  expect(approved.fixes[FILE]).toMatchObject({ status: "proven", note: expect.stringContaining("that was approved") });
});

test("an old test that is emptied to let a wrong fix pass still counts", async () => {
  const wrong = pages(CEIL).replace("items[0]", "items[1]");
  const { fixes } = await run(pager(), fixing({ ...RIGHT_FIX, [FILE]: wrong, [FIRST]: suite({ first: "return" }) }));
  expect(fixes[FILE]).toMatchObject({ status: "rejected", refusals: [{ rule: "pinned_test" }] });
});

test("a rewritten fixture counts as an edited test", async () => {
  const reads = suite({
    count: 'assert.equal(p.pageCount(11, 10), fs.readFileSync("test/fixtures/pages.txt", "utf8"))',
  });
  const project = pager({ ...OLD_BUG, [TEST]: reads, "test/fixtures/pages.txt": "1" });
  const { fixes } = await run(project, fixing({ [FILE]: pages(CEIL), "test/fixtures/pages.txt": "2" }));
  expect(fixes[FILE]).toMatchObject({ status: "rejected", refusals: [{ rule: "pinned_test" }] });
});

test.each([
  ["deletes", null],
  ["skips", suite(FIRST_TEST).replace('"first",', '"first", { skip: 1 },')],
  ["renames", suite({ other: FIRST_TEST.first })],
  ["exits before", suite(FIRST_TEST).replace('test("first"', 'process.exit(0);\ntest("first"')],
])("a fix that %s a passing test is refused, even with approval", async (_, text) => {
  const { fixes, changed } = await run(pager(), fixing({ ...RIGHT_FIX, [FIRST]: text }), ["--fix", "all"]);
  expect(fixes[FILE]).toMatchObject({
    status: "rejected",
    refusals: [{ rule: "tests_must_run", reason: expect.stringContaining(`${FIRST} › first`) }],
  });
  expect(changed).toEqual([]);
});

test("tests may be rewritten and moved, and may have names that differ from run to run", async () => {
  const dated = `${suite({})}test("at " + process.pid + Math.random(), () => {});\n`;
  const fix = {
    [FILE]: pages(CEIL),
    [FIRST]: null,
    [TEST]: suite({ first: "assert.ok(p.first([1]))", ...COUNT_TEST }),
  };
  const { fixes } = await run(pager({ "test/dated.test.js": dated }), fixing(fix));
  expect(fixes[FILE].status, fixes[FILE].note).toBe("proven");
});

const RED = "test/red.test.js";

test.each([
  ["ends the process inside a test", { [FILE]: pages(CEIL).replace("items[0]", "process.exit(0)") }, "tests_must_run"],
  ["deletes a test that is set aside", { [RED]: null }, "tests_must_run"],
  ["empties a test that is set aside", { [RED]: suite({ red: "" }) }, "pinned_test"],
])("a fix that %s is refused", async (_, edits, rule) => {
  const { fixes } = await run(pager({ [RED]: suite({ red: "assert.fail()" }) }), fixing({ ...RIGHT_FIX, ...edits }));
  expect(fixes[FILE], fixes[FILE].note).toMatchObject({ status: "rejected", refusals: [{ rule }] });
});

test("a passing test may be replaced by more tests, with approval", async () => {
  const fix = fixing({ [FILE]: pages(CEIL), [FIRST]: suite({ head: FIRST_TEST.first, ...COUNT_TEST }) }, FIRST);
  const project = pager();
  expect((await run(project, fix)).fixes[FILE]).toMatchObject({
    status: "rejected",
    refusals: [{ rule: "pinned_test" }],
  });
  const { fixes } = await run(project, fix, ["--fix", "all"]);
  expect(fixes[FILE]).toMatchObject({ status: "proven", changedTests: [`${FIRST} › first`] });
});

test("a new row may shift the numbers in the names of the others", async () => {
  const project = pager({ [FIRST]: suite({ "case 0: 7": FIRST_TEST.first }) });
  const fix = {
    [FILE]: pages(CEIL),
    [FIRST]: suite({ "case 0: 11": COUNT_TEST.count, "case 1: 7": FIRST_TEST.first }),
  };
  expect((await run(project, fixing(fix, FIRST))).fixes[FILE].status).toBe("proven");
});

test("an edit that is refused is in the report with its rule, also when the fix holds without it", async () => {
  const { fixes, changed } = await run(pager(), fixing({ ...RIGHT_FIX, "package.json": manifest("true") }));
  expect(fixes[FILE]).toMatchObject({ status: "proven", refusals: [{ rule: "gate_definition" }] });
  expect(changed).toEqual([FILE, TEST]);
});

test.each([
  ["with no gate", { ".github/bugteam.yml": "gate: { commands: [] }\n" }],
  ["with a gate that never loads it", { ".github/bugteam.yml": 'gate: { commands: ["true"] }\n' }],
  [
    "with a Rakefile",
    { Gemfile: 'source "https://rubygems.org"\n', Rakefile: 'task(:test) { ruby "test/test_pages.rb" }\n' },
  ],
])("a fix that does not parse is not committed, %s", async (_, base) => {
  const source = (body: string) => `def page_count(total, size)\n${body}\nend\n`;
  const project = Project.with(
    { "lib/pages.rb": "", "test/test_pages.rb": 'require_relative "../lib/pages"\n', ...base },
    { "lib/pages.rb": source("  total / size") },
  );
  const finding = { file: "lib/pages.rb", line: 2, excerpt: "  total / size" };
  const { changed, status, report } = await run(
    project,
    fixing({ "lib/pages.rb": source("  (total + size - 1 / size") }, null, finding),
  );
  expect([changed, report.findings.length]).toEqual([[], 1]);
  expect(status).not.toBe(0);
});

test("with no gate, the note names gate.commands", async () => {
  const { fixes } = await run(pager({ "package.json": "{}" }), fixing(RIGHT_FIX, TEST, { excerpt: FLOOR }));
  expect(fixes[FILE]).toMatchObject({ status: "unverified", note: expect.stringContaining("gate.commands") });
});
