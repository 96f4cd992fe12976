import { expect, test } from "vitest";
import { claim, declines, discountWith, edit, FAULTY, finds, fixWith, MEND, shop, write } from "../../support/shop.ts";
import { run } from "../setup.ts";

const SOURCE = "src/discount.js";
const HOME = "test/discount.test.js";
const LONE = "test/ten-items.test.js";
const TAX = "export const taxed = (cents) => cents * 0.2;";
const suite = (names: string, ...cases: string[]) =>
  `import assert from "node:assert/strict";\nimport { test } from "node:test";\nimport { ${names} } from "../${SOURCE}";\n\n${cases.join("\n\n")}\n`;
const caseOf = (name: string, values: string) => `test("${name}", () => {\n  assert.equal(${values});\n});`;
const ONE = caseOf("one item", "discounted(100, 1), 100");
const TEN = caseOf("ten items", "discounted(100, 10), 90");
const TAXED = caseOf("tax is added", "taxed(100), 120");

function project({ scripts = {}, base = {}, change = { [HOME]: suite("discounted", ONE) } as object } = {}) {
  const manifest = JSON.stringify({ type: "module", scripts: { test: "node --test", ...scripts } });
  return shop({ config: 'gate: { setup: "" }\n', base: { "package.json": manifest, ...base }, change: { ...change } });
}

const verdicts = ({ ids, step, instructions }) => {
  if (step === 0 && !instructions.includes("its_test_passes_now"))
    return { calls: [write(LONE, suite("discounted", TEN)), ["run_test", { path: LONE }]] };
  return {
    submit: { verdicts: ids.map((id) => ({ id, keep: true, confirmed: true, test_file: LONE, reason: "Ran." })) },
  };
};
const adding = (added: string) => edit(HOME, ONE, `${ONE}\n\n${added}`);

test("the fixer's copy of the case is committed in the existing file, and the validator's file is not", async () => {
  const own = caseOf("the discount starts at ten", "discounted(200, 10), 180");
  const shopped = project({ change: { [HOME]: suite("discounted", ONE), "src/other.js": "export const far = 1;\n" } });
  const { fixes, changed, turns, report } = await run(shopped, {
    verdicts,
    fix: (call) => fixWith(call, [MEND, adding(own)], HOME),
  });
  expect(fixes[SOURCE]).toMatchObject({ status: "proven", testFile: HOME });
  expect([report.exit, changed, shopped.read(HOME)]).toEqual([
    "converged",
    [SOURCE, HOME],
    suite("discounted", ONE, own),
  ]);
  for (const text of [discountWith(FAULTY).trim(), suite("discounted", ONE).trim(), `+| ${FAULTY}`, "Copy the failing"])
    expect(turns[0]).toContain(JSON.stringify(text).slice(1, -1));
  expect(turns[0]).not.toMatch(/export const far|Add a test|write no other/);
});

test("a copy that proves nothing does not replace the validator's case", async () => {
  const idle = caseOf("eleven items", "discounted(100, 11), 90");
  const shopped = project();
  const { fixes, changed } = await run(shopped, { verdicts, fix: (call) => fixWith(call, [MEND, adding(idle)], HOME) });
  expect(fixes[SOURCE]).toMatchObject({ status: "proven", testFile: HOME });
  expect([changed, shopped.read(HOME)]).toEqual([[SOURCE, HOME], suite("discounted", ONE, idle, TEN)]);
});

test("the validator's file is committed if the linter refuses the longer file", async () => {
  const lint = `process.exitCode = Number(require("node:fs").readFileSync("${HOME}", "utf8").includes("ten items"));`;
  const shopped = project({ scripts: { lint: "node lint.cjs" }, base: { "lint.cjs": lint } });
  const { fixes, changed, turns } = await run(shopped, { verdicts, fix: (call) => fixWith(call, [MEND]) });
  expect(fixes[SOURCE]).toMatchObject({ status: "proven", testFile: LONE });
  expect([changed, turns.length]).toEqual([[SOURCE, LONE], 1]);
});

test("with no test file for the code, the new one is named as its neighbours are", async () => {
  const { fixes, changed } = await run(project({ change: {} }), { verdicts, fix: (call) => fixWith(call, [MEND]) });
  expect([fixes[SOURCE].status, fixes[SOURCE].testFile, changed]).toEqual(["proven", HOME, [SOURCE, HOME]]);
});

test("two fixers add cases and imports to one file, and neither is asked again", async () => {
  const first = caseOf("rate", "rate, 1");
  const source = `${discountWith(FAULTY)}\nexport const rate = 1;\n\n${TAX}\n`;
  const shopped = project({ change: { [SOURCE]: source, [HOME]: suite("rate", first) } });
  const why_it_matters = "taxed(100) gives 20, and should give 120.";
  const taxClaim = claim({
    title: "The net amount is dropped",
    line: 8,
    excerpt: TAX,
    why_it_matters,
    evidence: ["0.2"],
  });
  const { report, turns } = await run(shopped, {
    review: finds(claim(), taxClaim),
    fix: (call) =>
      call.instructions.includes(why_it_matters)
        ? fixWith(call, [edit(SOURCE, "0.2", "1.2"), write(HOME, suite("rate, taxed", first, TAXED))], HOME)
        : fixWith(call, [MEND, write(HOME, suite("discounted, rate", first, TEN))], HOME),
  });
  expect([report.loops[0].fixes.map(({ status }) => status), turns.length]).toEqual([["proven", "proven"], 2]);
  expect(shopped.read(HOME)).toBe(suite("discounted, rate, taxed", first, TEN, TAXED));
});

test("a test file that the checks leave out is no place for a proof", async () => {
  const shopped = project({ scripts: { test: "node --test test/p*.test.js" } });
  const { turns } = await run(shopped, { fix: declines }, ["--no-reproduce"]);
  expect(turns[0]).not.toContain("one item");
});
