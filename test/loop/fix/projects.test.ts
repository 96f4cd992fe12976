import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  BUILT_WORKSPACE,
  CEIL as CORE_CEIL,
  FLOOR as CORE_FLOOR,
  ci,
  IGNORED,
  json,
  member,
  tests,
  workspace,
} from "../../gate/samples.ts";
import { canSandbox } from "../../platform/shell/setup.ts";
import { Project, scratch, writeFiles } from "../../support/project.ts";
import { finds } from "../../support/shop.ts";
import { NAMES, nameAskedOf, sourceOf, THREE_FIXES, threeBugs } from "../../support/three-fixes.ts";
import { run } from "../setup.ts";
import { CEIL, COUNT_TEST, FILE, FLOOR, fixing, manifest, pager, pages, RIGHT_FIX, suite, TEST } from "./cases.ts";

const CONFIG = ".github/bugteam.yml";
const statusesOf = (fixes) => NAMES.map((name) => fixes[sourceOf(name)].status);

test("three fixers work at once, and the suites that their fixes affect run once more", async () => {
  const { project, runsOf } = threeBugs();
  const asked = new Set();
  const fix = async (call) => {
    asked.add(nameAskedOf(call));
    while (asked.size < NAMES.length) await sleep(10);
    return THREE_FIXES.fix(call);
  };
  const { fixes, report, stderr } = await run(project, { ...THREE_FIXES, fix });
  expect([...statusesOf(fixes), report.exit]).toEqual(["proven", "proven", "proven", "converged"]);
  expect(["core", "web", "tool"].map(runsOf)).toEqual([2, 2, 0]);
  expect(stderr.match(/^Set-up:/gm)).toHaveLength(1);
  expect(report.coverage.notes).toContain("Not run, as nothing that changed affects them: @shop/tool.");
});

test("only the attempt that breaks a dependent's test is dropped", async () => {
  const pins = tests("@shop/core/src/taxes.js", 'test("rounds down", () => assert.equal(code.taxes(1.5), 1));');
  const { project } = threeBugs({
    "packages/web/src/bill.js": pins,
    "packages/web/test/bill.test.js": 'require("../src/bill.js");',
  });
  const fix = (call) => (call.instructions.includes("last try") ? fixing({}).fix(call) : THREE_FIXES.fix(call));
  const { fixes, changed, turns } = await run(project, { ...THREE_FIXES, fix }, ["--max-loops", "2"]);
  expect(statusesOf(fixes)).toEqual(["proven", "rejected", "proven"]);
  expect(changed.join()).not.toContain("taxes");
  expect(turns.at(-1)).toMatch(/It broke the gate.*rounds down/);
});

test.each([
  ["its own script", {}],
  [
    "the install",
    { ...workspace({ prepare: "node -e \"process.chdir('packages/core'); require('./packages/core/build.js')\"" }) },
  ],
])("a fix that breaks a sibling through a build by %s is rejected", async (_, base) => {
  const source = "packages/core/src/pages.js";
  const own = "packages/core/test/pages.test.js";
  const project = Project.with(
    {
      ...IGNORED,
      ...BUILT_WORKSPACE,
      ...member("core", { main: "dist/pages.js", scripts: { build: "node build.js", test: "node --test test/" } }),
      [source]: CORE_FLOOR.replace("total /", "+total /"),
      "packages/core/test/loads.test.js": tests("../src/pages.js", 'test("loads", () => {});'),
      "packages/web/test/pages.test.js": tests(
        "@shop/core",
        'test("drops the rest", () => assert.equal(code.pages(21, 10), 2));',
      ),
      ...base,
    },
    { [source]: CORE_FLOOR },
  );
  const proof = tests("../src/pages.js", 'test("last", () => assert.equal(code.pages(21, 10), 3));');
  const scripts = fixing({ [source]: CORE_CEIL, [own]: proof }, own, {
    file: source,
    line: 1,
    excerpt: CORE_FLOOR.trim(),
  });
  const { fixes, changed } = await run(project, scripts);
  expect([fixes[source].status, fixes[source].note, changed]).toEqual([
    "rejected",
    expect.stringContaining("drops the rest"),
    [],
  ]);
});

test("tests that load a copy of the code from elsewhere verify nothing", async () => {
  const elsewhere = scratch();
  writeFiles(elsewhere, { "pages.mjs": pages(FLOOR) });
  const project = pager({
    [CONFIG]: json({ gate: { readable: [elsewhere] } }),
    "test/first.test.js": suite({ first: "p.first([])" }).replace("../src/pages.js", join(elsewhere, "pages.mjs")),
  });
  const { fixes } = await run(project, fixing({ [FILE]: pages(CEIL) }, null));
  expect(fixes[FILE]).toMatchObject({ status: "unverified", note: expect.stringContaining("never load this copy") });
});

test("a fix is formatted with the project's formatter, and no other file is", async () => {
  const format = `import fs from "node:fs";
    const checks = process.argv[2] === "--check";
    for (const file of checks ? ["src/pages.js"] : ["src/pages.js", "notes.txt"]) {
      const text = fs.readFileSync(file, "utf8");
      if (!checks) fs.writeFileSync(file, text.replaceAll("\\t", "  "));
      else if (text.includes("\\t")) process.exit(1);
    }`;
  const scripts = { test: "node --test", format: "node tidy.js", "format:check": "node tidy.js --check" };
  const project = pager({ "package.json": manifest("", { scripts }), "tidy.js": format, "notes.txt": "\tkept\n" });
  const { fixes, changed, report } = await run(
    project,
    fixing({ ...RIGHT_FIX, [FILE]: pages(CEIL.replace("  ", "\t")) }),
  );
  expect([fixes[FILE].status, changed, project.read(FILE)]).toEqual(["proven", [FILE, TEST], pages(CEIL)]);
  expect(report.gate?.commands).toContain("npm run format:check");
});

test("a suite that cannot finish is started once, and the reply names the setting", async () => {
  const folder = scratch();
  const starts = join(folder, "starts");
  const project = pager({
    [CONFIG]: json({ gate: { timeoutMinutes: 0.25, writable: [folder] } }),
    "test/journey.test.js": `import fs from "node:fs";\nfs.appendFileSync("${starts}", "x");\nsetTimeout(() => {}, 600000);\n`,
  });
  const { fixes, report } = await run(project, fixing(RIGHT_FIX));
  const note = expect.stringContaining("`npm test` did not finish in 0.25 minutes (gate.timeoutMinutes)");
  expect(fixes[FILE]).toMatchObject({ status: "proven", note });
  expect([report.exit, report.gate?.setAside, readFileSync(starts, "utf8")]).toEqual(["converged", [], "x"]);
  expect(report.coverage.notes).toContainEqual(note);
});

test("a test that passes only within its suite proves its fix there", async () => {
  const prepares = "node -e \"require('fs').writeFileSync('ready', '')\"";
  const needsSuite = (tests) => `${suite(tests)}fs.readFileSync("ready");\n`;
  const project = pager({
    [CONFIG]: json({ gate: { commands: ["sh check.sh"] } }),
    "check.sh": `${prepares}\nnode --test\n`,
    "test/first.test.js": needsSuite({ first: "" }),
  });
  const { fixes } = await run(project, fixing({ [FILE]: pages(CEIL), [TEST]: needsSuite(COUNT_TEST) }));
  expect(fixes[FILE], fixes[FILE].note).toMatchObject({ status: "proven", tests: [{ test: `${TEST} › count` }] });
});

test.runIf(canSandbox)("each run of tests finds the home folder fresh, and outside state reset", async () => {
  const folder = scratch();
  const rows = join(folder, "rows");
  const inserts = `for (const path of ["${rows}", process.env.HOME + "/rows"]) fs.writeFileSync(path, "1", { flag: "wx" })`;
  const project = pager({ [CONFIG]: json({ gate: { reset: `rm -f ${rows}`, writable: [folder] } }) });
  const { fixes } = await run(
    project,
    fixing({ [FILE]: pages(CEIL), [TEST]: suite({ count: `${inserts}; ${COUNT_TEST.count}` }) }),
  );
  expect(fixes[FILE].status, fixes[FILE].note).toBe("proven");
});

test("the reviewers start while the first gate is still running", async () => {
  const folder = scratch();
  const waits = `while (!fs.existsSync("${join(folder, "reviewed")}")) await new Promise((done) => setTimeout(done, 20))`;
  const project = pager({ [CONFIG]: json({ gate: { readable: [folder] } }), "test/waits.test.js": suite({ waits }) });
  const review = (call) => {
    writeFiles(folder, { reviewed: "" });
    return finds()(call);
  };
  expect((await run(project, { review })).report).toMatchObject({ exit: "converged", gate: { hints: [] } });
});

test("a service that CI starts and that is not running is named, and no test is blamed", async () => {
  const workflow = JSON.parse(Object.values(ci("npm test"))[0]);
  workflow.jobs.test.services = { cache: { image: "redis", ports: ["9:6379"] } };
  const connects =
    'const net = await import("node:net"); await new Promise((_, fail) => net.connect(9, "127.0.0.1").on("error", fail))';
  const project = pager({ ".github/workflows/ci.yml": json(workflow) }, { "test/cache.test.js": suite({ connects }) });
  const { report, turns } = await run(project, fixing(RIGHT_FIX));
  expect([report.exit, report.repairs, turns]).toEqual(["error", [], []]);
  expect(report.reason).toMatch(/^[^.]*\bcache\b/);
});

test("a runner whose single tests go unseen is named, with the remedy", async () => {
  const project = pager({ "package.json": manifest("node test/all.js"), "test/all.js": "" });
  const { report } = await run(project, { review: finds() });
  expect(report.gate?.hints).toEqual([expect.stringMatching(/no single tests in `npm test`.*gate\.junit/)]);
});
