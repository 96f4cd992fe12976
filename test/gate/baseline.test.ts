import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { CEIL, COUNT_RUNS, FILE, FLOOR, fixing, manifest, pager, pages, RIGHT_FIX, suite } from "../loop/fix/cases.ts";
import { run } from "../loop/setup.ts";
import { canSandbox } from "../platform/shell/setup.ts";
import { declines, finds, fixWith, write } from "../support/shop.ts";

const CONFIG = ".github/bugteam.yml";
const RED = { "test/other.test.js": suite({ count: "assert.equal(1, 2)" }) };

test("a test that fails on the base too is set aside and listed, with its log", async () => {
  const { fixes, report, turns } = await run(pager(RED), fixing(RIGHT_FIX));
  expect([fixes[FILE].status, report.exit, report.repairs]).toEqual(["proven", "converged", []]);
  expect(report.gate?.setAside).toEqual([
    { test: "test/other.test.js › count", error: expect.stringContaining("1 == 2") },
  ]);
  expect(report.coverage.notes.join()).toContain("fails on the base too: test/other.test.js › count");
  expect(readFileSync(`${report.gate?.log}`, "utf8")).toContain("AssertionError");
  expect(turns[0]).toContain("test/other.test.js › count");
});

test("a part of a script that fails on the base hides neither the tests after it nor what a fix breaks", async () => {
  const base = {
    "package.json": manifest("node lint.js && node --test"),
    "test/npm.test.js": suite({ agent: "assert.ok(process.env.npm_config_user_agent)" }),
    "lint.js": 'throw Error("old style")',
  };
  const good = await run(pager(base), fixing(RIGHT_FIX));
  expect([good.fixes[FILE].status, ...good.report.gate.setAside.map(({ test }) => test)]).toEqual([
    "proven",
    "`node lint.js`",
  ]);
  const bad = await run(pager(base), fixing({ ...RIGHT_FIX, [FILE]: pages(CEIL).replace("items[0]", "0") }));
  expect(bad.fixes[FILE]).toMatchObject({ status: "rejected", note: expect.stringContaining("first.test.js › first") });
});

test("the build joins the gate when tests cannot be loaded without it", async () => {
  const scripts = { test: "node --test", build: "mkdir -p out && cp src/pages.js out/" };
  const project = pager({
    "package.json": manifest("", { scripts, workspaces: [] }),
    ".gitignore": "out\n",
    "test/built.test.js": suite({ built: "" }).replace("../src/", "../out/"),
  });
  const { report } = await run(project, { review: finds() });
  expect(report.gate).toMatchObject({ commands: ["npm run build", "npm test"], setAside: [] });
});

test("a test that fails every other time is listed as flaky, and nobody is blamed", async () => {
  const project = pager({ "test/dice.test.js": suite({ dice: `${COUNT_RUNS}; assert.equal(runs % 2, 0)` }) });
  const { fixes, report } = await run(project, fixing(RIGHT_FIX));
  expect([fixes[FILE].status, report.repairs]).toEqual(["proven", []]);
  expect(report.gate).toMatchObject({ flaky: [{ test: "test/dice.test.js › dice" }], setAside: [] });
});

test("only what the change broke is repaired", async () => {
  const project = pager(RED, { [FILE]: pages(FLOOR).replace("items[0]", "items[1]") });
  const { report, turns } = await run(project, {
    review: finds(),
    fix: (call) => fixWith(call, [write(FILE, pages(FLOOR))]),
  });
  expect([report.exit, report.repairs?.length]).toEqual(["converged", 1]);
  expect(turns[0]).toContain("FAILED test/first.test.js › first");
  expect(turns[0]).not.toContain("FAILED test/other");
});

test("when the fixer declines a repair, the change is still audited and nothing is fixed", async () => {
  const project = pager({}, { [FILE]: pages(FLOOR).replace("items[0]", "items[1]") });
  const { report, turns, changed, status } = await run(project, { ...fixing({}), fix: declines });
  expect([status, report.exit, turns.length, changed]).toEqual([1, "stuck", 1, []]);
  expect(report.loops[0].findings.map(({ title }) => title)).toEqual([
    "The gate fails: test/first.test.js › first",
    "The last page is lost",
  ]);
});

test("an ignored file that the gate needs: the audit is made, and gate.copy is named and works", async () => {
  const base = { "package.json": manifest("node --env-file=.env --test"), ".gitignore": ".env\n" };
  const [without, copied] = [pager(base), pager({ ...base, [CONFIG]: "gate: { copy: [.env] }\n" })];
  for (const project of [without, copied]) project.write({ ".env": "MODE=test\n" });
  const { report, status, changed, turns } = await run(without, fixing(RIGHT_FIX));
  expect([status, report.exit, changed, turns]).toEqual([2, "error", [], []]);
  expect(report.findings).toMatchObject([{ file: FILE }]);
  expect(report.reason).toMatch(/has \.env, .* gate\.copy/);
  const fixed = await run(copied, fixing(RIGHT_FIX));
  expect([fixed.fixes[FILE].status, fixed.changed]).toEqual(["proven", Object.keys(RIGHT_FIX)]);
});

test("a variable that the tests need: gate.env is named, and passes it", async () => {
  const server = createServer((_, response) => response.end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const env = { DATABASE_URL: `http://127.0.0.1:${server.address().port}/`, UNRELATED: "x" };
  const base = { "test/db.test.js": suite({ db: "assert.ok((await fetch(process.env.DATABASE_URL)).ok)" }) };
  const withheld = await run(pager(base), fixing(RIGHT_FIX), [], env);
  expect(withheld.report.gate?.hints).toEqual([expect.stringMatching(/has DATABASE_URL, .* gate\.env/)]);
  const passed = await run(pager({ ...base, [CONFIG]: "gate: { env: [DATABASE_URL] }\n" }), fixing(RIGHT_FIX), [], env);
  expect([passed.fixes[FILE].status, passed.report.gate?.setAside]).toEqual(["proven", []]);
});

test.runIf(canSandbox)("a write that the sandbox refuses names gate.writable", async () => {
  const project = pager({ "test/write.test.js": suite({ writes: 'fs.mkdirSync("/usr/tiny-cache")' }) });
  const { report } = await run(project, { review: finds() });
  expect(report.gate?.hints).toEqual([expect.stringMatching(/write to \/usr\/tiny-cache\. .* gate\.writable/)]);
});

test("gate.junit gives single tests for a runner that is unknown", async () => {
  const runner = `import fs from "node:fs";
    import * as p from "../src/pages.js";
    const rows = fs.readFileSync("test/rows.txt", "utf8").trim().split("\\n").map((row) => [row, eval(row)]);
    const cases = rows.map(([row, ok]) => '<testcase name="' + row + '">' + (ok ? "" : '<failure message="&lt;no&gt;"/>') + "</testcase>");
    fs.writeFileSync("out.xml", "<testsuite>" + cases.join("") + "</testsuite>");
    process.exitCode = Number(!rows.every(([, ok]) => ok));`;
  const project = pager({
    [CONFIG]: "gate: { commands: [node test/own.js], junit: out.xml }\n",
    "test/own.js": runner,
    "test/rows.txt": "true\nfalse\n",
  });
  const fix = { [FILE]: pages(CEIL), "test/rows.txt": "true\nfalse\np.pageCount(11, 10) == 2\n" };
  const { fixes, report } = await run(project, fixing(fix, "test/rows.txt"));
  expect(report.gate?.setAside).toEqual([{ test: "false", error: "<no>" }]);
  expect(fixes[FILE]).toMatchObject({ status: "proven", tests: [{ test: "p.pageCount(11, 10) == 2" }] });
});

test("a set-up that fails is reported with its cause at once, and not after the review", async () => {
  const project = pager({ [CONFIG]: "gate: { setup: node install.js }\n", "install.js": 'import "absent";\n' });
  const { stderr } = await run(project, fixing({}));
  expect(stderr).toMatch(
    /Set-up failed: .*\(Error \[ERR_MODULE_NOT_FOUND\]: Cannot find package 'absent'[\s\S]*validator:/,
  );
});
