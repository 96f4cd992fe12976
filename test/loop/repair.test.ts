import { expect, test } from "vitest";
import { edit, finds, fixWith, shop } from "../support/shop.ts";
import { run } from "./setup.ts";

const BROKEN = { "src/price.js": "export const price = (cents, count) => cents + count;\n" };

test("repairs a detected npm gate before the first audit", async () => {
  const manifest = { name: "shop", type: "module", scripts: { test: "node test/price.test.js" } };
  const project = shop({ config: "{}\n", base: { "package.json": JSON.stringify(manifest) }, change: BROKEN });
  const { report, turns, changed, stderr } = await run(project, {
    review: finds(),
    fix: (call) => fixWith(call, [edit("src/price.js", "+", "*")]),
  });
  expect([report.exit, changed], report.reason).toEqual(["converged", ["src/price.js"]]);
  expect(stderr).toMatch(/Gate: npm (run )?test/);
  expect(turns).toEqual([expect.stringContaining("5 !== 6")]);
  expect(report.repairs).toMatchObject([{ round: 1, commit: project.head() }]);
  expect(report.loops.map(({ sha }) => sha)).toEqual([project.head()]);
});

test("gives up after five rounds, and commits none of them", async () => {
  const { report, status, turns, changed } = await run(shop({ change: BROKEN }), {
    fix: (call) => fixWith(call, [edit("src/price.js", ";", " + 2;")]),
  });
  expect([status, report.exit, turns.length, changed, report.loops.length]).toEqual([1, "stuck", 5, [], 1]);
  expect(report.findings).toMatchObject([{ category: "gate" }, { file: "src/discount.js" }]);
});

test.each([
  ["set-up failed", { config: 'gate: { setup: "echo no packages; exit 3", commands: ["true"] }\n' }],
  ["same way on the base", { base: BROKEN }],
])("audits, tries no repair or fix, and says: %s", async (words, options) => {
  const { report, status, turns } = await run(shop(options));
  expect([status, report.exit, report.verdict, turns]).toEqual([2, "error", "not_ready", []]);
  expect(report.findings).toMatchObject([{ file: "src/discount.js" }]);
  expect(report.reason).toContain(words);
});
