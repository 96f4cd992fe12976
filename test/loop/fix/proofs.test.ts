import { describe, expect, test } from "vitest";
import { Project } from "../../support/project.ts";
import { run } from "../setup.ts";
import {
  CEIL,
  COUNT_RUNS,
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

describe("proven", () => {
  test("names the test, its failure and the files, and the commit says what the fix does", async () => {
    const project = pager();
    const scripts = fixing(RIGHT_FIX);
    const result = { fixed: true, note: "Used ceil.", test_file: TEST, summary: "Round the page count up" };
    const fix = (call) =>
      call.step === 0 ? scripts.fix(call) : { submit: { results: [{ id: call.ids[0], ...result }] } };
    const { fixes, report } = await run(project, { ...scripts, fix });
    expect(report.exit).toBe("converged");
    expect(fixes[FILE]).toMatchObject({
      status: "proven",
      files: [FILE, TEST],
      tests: [{ test: `${TEST} › count`, before: "failed", after: "passed", error: expect.stringContaining("1 == 2") }],
    });
    expect(project.git("log", "-1", "--format=%B").split("\n").slice(0, 3)).toEqual([
      "fix: round the page count up",
      "",
      "- loop1-1 (proven) src/pages.js:3: round the page count up",
    ]);
  });

  test("a fix may reach into a file outside the change", async () => {
    const fix = {
      ...RIGHT_FIX,
      "src/round.js": "export const down = Math.floor;\nexport const up = Math.ceil;\n",
      [FILE]: pages("  return up(total / size);", 'import { up } from "./round.js";\n'),
      "CHANGELOG.md": "The last page counts.\n",
    };
    const { fixes, changed } = await run(pager({ "src/round.js": "export const down = Math.floor;\n" }), fixing(fix));
    expect([fixes[FILE].status, changed]).toEqual(["proven", ["CHANGELOG.md", FILE, "src/round.js", TEST]]);
  });

  test("a new fixture is the test", async () => {
    const cases = `${suite({})}for (const name of fs.readdirSync("test/cases")) test(name, () => {
      const row = JSON.parse(fs.readFileSync("test/cases/" + name));
      assert.equal(row.length === 2 ? p.first(row[0]) : p.pageCount(row[0], row[1]), row.at(-1));
    });`;
    const project = pager({ "test/cases/one.json": "[[7], 7]", "test/cases.test.js": cases });
    const fix = { [FILE]: pages(CEIL), "test/cases/partial.json": "[11, 10, 2]" };
    const { fixes } = await run(project, fixing(fix, "test/cases.test.js"));
    expect(fixes[FILE]).toMatchObject({ status: "proven", tests: [{ test: "test/cases.test.js › partial.json" }] });
  });

  test("a hang that is the bug is cut off, long before the gate's limit", async () => {
    const excerpt = "  while (total % size) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);";
    const project = pager({}, { [FILE]: pages(`${excerpt}\n  return total / size;`) });
    const { fixes } = await run(project, fixing(RIGHT_FIX, TEST, { excerpt }));
    expect(fixes[FILE]).toMatchObject({ status: "proven", tests: [{ before: "hung" }] });
  });

  test("a crash that is the bug", async () => {
    const excerpt = "  if (total % size) process.kill(process.pid, 9);";
    const project = pager({}, { [FILE]: pages(`${excerpt}\n  return total / size;`) });
    const { fixes } = await run(project, fixing(RIGHT_FIX, TEST, { excerpt }));
    expect(fixes[FILE]).toMatchObject({ status: "proven", tests: [{ before: "crashed" }] });
  });

  test.each([
    ["node:test, started as a script", suite(FIRST_TEST), suite({ ...FIRST_TEST, ...COUNT_TEST })],
    ["a plain script", "", 'import { pageCount } from "../src/pages.js";\nprocess.exit(pageCount(11, 10) - 2);\n'],
  ])("an unknown runner: %s", async (_, before, after) => {
    const project = pager({ "package.json": manifest("node test/index.js"), "test/index.js": before });
    const { fixes } = await run(project, fixing({ [FILE]: pages(CEIL), "test/index.js": after }, "test/index.js"));
    expect(fixes[FILE].status, fixes[FILE].note).toBe("proven");
  });

  test("tests that load what a build step made", async () => {
    const built = (tests) => suite(tests).replace("../src/", "../lib/");
    const project = pager({
      "package.json": manifest("mkdir -p lib && cp src/pages.js lib/ && node --test"),
      ".gitignore": "lib\n",
      "test/first.test.js": built(FIRST_TEST),
    });
    const { fixes } = await run(project, fixing({ [FILE]: pages(CEIL), [TEST]: built(COUNT_TEST) }));
    expect(fixes[FILE]).toMatchObject({ status: "proven", tests: [{ test: `${TEST} › count` }] });
  });

  test("a test that needs a new name, and also fails on the old code once it has that name", async () => {
    const uses = suite({ count: "assert.equal(p.pageCount(11, SIZE), 2)" }).concat(
      'import { SIZE } from "../src/pages.js";\n',
    );
    const { fixes } = await run(pager(), fixing({ [FILE]: pages(CEIL, "export const SIZE = 10;\n"), [TEST]: uses }));
    expect(fixes[FILE].status, fixes[FILE].note).toBe("proven");
  });

  test("source in a folder that is named like one of tests", async () => {
    const file = "src/spec/pages.js";
    const project = pager({}, { [FILE]: 'export * from "./spec/pages.js";\n', [file]: pages(FLOOR) });
    const { fixes } = await run(project, fixing({ [file]: pages(CEIL), [TEST]: suite(COUNT_TEST) }, TEST, { file }));
    expect(fixes[file].status, fixes[file].note).toBe("proven");
  });

  test("a doctest inside the source file", async () => {
    const source = (body: string, example = "") =>
      `def pages(total, size):\n    """Counts pages.\n${example}    """\n${body}\n`;
    const excerpt = "    return total // size";
    const project = Project.with(
      { ".github/bugteam.yml": "gate: { commands: [python3 -m doctest pages.py] }\n", "pages.py": "" },
      { "pages.py": source(excerpt) },
    );
    const fix = { "pages.py": source("    return -(-total // size)", "\n    >>> pages(11, 10)\n    2\n") };
    const { fixes } = await run(project, fixing(fix, "pages.py", { file: "pages.py", line: 4, excerpt }));
    expect(fixes["pages.py"].status, fixes["pages.py"].note).toBe("proven");
  });
});

describe("no fix", () => {
  const commented = pages(`${FLOOR} // rounds up`);
  test.each([
    [
      "a comment, with a test that passes from its second run",
      commented,
      'const warm = fs.existsSync(".ran"); fs.writeFileSync(".ran", ""); assert.ok(warm)',
    ],
    [
      "a comment, with a test that looks for it",
      commented,
      'assert.match(fs.readFileSync("src/pages.js", "utf8"), /rounds up/)',
    ],
    ["white space", pages("  return Math.floor(\n    total / size\n  );"), "assert.ok(p.pageCount)"],
  ])("%s", async (_, source, count) => {
    const { fixes, changed, report } = await run(
      pager({ ".gitignore": ".ran\n" }),
      fixing({ [FILE]: source, [TEST]: suite({ count }) }),
    );
    expect(fixes[FILE]).toMatchObject({ status: "rejected", refusals: [{ rule: "must_change_code" }] });
    expect([report.exit, report.findings.length, changed]).toEqual(["stuck", 1, []]);
  });

  test.each([
    [
      "is set aside and still fails",
      { [TEST]: suite(COUNT_TEST) },
      suite({ count: `${COUNT_TEST.count}; void 0` }),
      "own test fails",
    ],
    [
      "is marked as a to-do",
      {},
      suite(COUNT_TEST).replace('"count",', '"count", { todo: true },'),
      "own test is skipped",
    ],
  ])("a wrong fix whose test %s", async (_, base, text, words) => {
    const { fixes, changed } = await run(
      pager(base),
      fixing({ [FILE]: pages(FLOOR.replace("floor", "round")), [TEST]: text }),
    );
    expect([fixes[FILE].note, changed]).toEqual([expect.stringContaining(words), []]);
  });

  test("a fix whose own test varies is not committed", async () => {
    const count = `${COUNT_RUNS}; assert.ok(runs > 1)`;
    const scripts = fixing({ [FILE]: pages(CEIL), [TEST]: suite({ count }) });
    const fix = (call) => (call.instructions.includes("last try") ? fixing({}).fix(call) : scripts.fix(call));
    const { changed, turns } = await run(pager(), { ...scripts, fix });
    expect([changed, turns[1]]).toEqual([[], expect.stringContaining("Its own test is flaky")]);
  });
});

describe("kept, but not proven", () => {
  test.each([
    [
      "reads a constant that the fix adds",
      "export const SIZE = 10;\n",
      "assert.equal(p.SIZE, 10)",
      "what the fix adds",
    ],
    [
      "calls a function that the fix adds",
      "export const up = (n) => n;\n",
      "assert.equal(p.up(1), 1)",
      "what the fix adds",
    ],
    [
      "reads the source as text",
      "",
      'assert.match(fs.readFileSync("src/pages.js", "utf8"), /ceil/)',
      "reads the source",
    ],
    [
      "looks for the old text",
      "",
      'assert.doesNotMatch(fs.readFileSync("src/pages.js", "utf8"), /floor/)',
      "reads the source",
    ],
    ["passes both ways", "", "assert.equal(p.pageCount(20, 10), 2)", "passes without the fix too"],
  ])("a test that only %s", async (_, more, count, words) => {
    const { fixes } = await run(pager(), fixing({ [FILE]: pages(CEIL, more), [TEST]: suite({ count }) }));
    expect(fixes[FILE]).toMatchObject({ status: "verified", note: expect.stringContaining(words) });
  });

  test("a test that only looks for a file that the fix adds", async () => {
    const fix = {
      [FILE]: pages(CEIL),
      "src/other.js": "export {};\n",
      [TEST]: suite({ count: 'assert.ok(fs.existsSync("src/other.js"))' }),
    };
    expect((await run(pager(), fixing(fix))).fixes[FILE]).toMatchObject({
      status: "verified",
      note: expect.stringContaining("what the fix adds"),
    });
  });

  test("a test that fails only once without the fix", async () => {
    const count = `${COUNT_RUNS}; assert.notEqual(runs, 3)`;
    const { fixes } = await run(pager(), fixing({ [FILE]: pages(CEIL), [TEST]: suite({ count }) }));
    expect(fixes[FILE]).toMatchObject({ status: "verified", note: expect.stringContaining("same result twice") });
  });
});

describe("a finding whose code still stands after its fix", () => {
  const guarded = fixing({
    ...RIGHT_FIX,
    [FILE]: pages(`  if (total % size) return Math.ceil(total / size);\n${FLOOR}`),
  });
  const forgets = (call) =>
    (call.context.includes("Math.ceil") ? fixing({}, null, { excerpt: "gone" }) : guarded).review(call);

  test.each([
    [false, "converged"],
    [true, "stuck"],
  ])("is the validator's to judge, though no reviewer repeats it: kept %s", async (keep, exit) => {
    const verdicts = ({ ids, text }) => ({
      submit: {
        verdicts: ids.map((id) => ({
          id,
          keep: keep || !text.includes('"fix_attempted": true'),
          reason: "See line 3.",
        })),
      },
    });
    const { report, fixes } = await run(pager(), { ...guarded, review: forgets, verdicts });
    expect([fixes[FILE].status, report.exit, report.findings.length]).toEqual(["proven", exit, Number(keep)]);
  });
});

test("the fixer is shown the change, and can run its test without the fix and with it", async () => {
  const scripts = fixing(RIGHT_FIX);
  let seen;
  const fix = (call) => {
    seen = call;
    const runs = [true, false].map((without_fix) => ["run_test", { path: TEST, without_fix }] as const);
    return call.step === 1 ? { calls: runs } : scripts.fix(call);
  };
  await run(pager(), { ...scripts, fix });
  expect(seen.instructions).toContain(`+| ${FLOOR}`);
  expect(seen.context).toContain("Commit: Add the feature");
  expect(seen.instructions).toContain("test/first.test.js");
  expect(seen.results.slice(-2)).toEqual([
    expect.stringContaining(`FAILED ${TEST} › count`),
    expect.stringContaining(`PASSED (new) ${TEST} › count`),
  ]);
});
