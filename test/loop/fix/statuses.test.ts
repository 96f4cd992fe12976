import { expect, test } from "vitest";
import {
  claim,
  edit,
  FAULTY,
  finds,
  fixWith,
  GATE,
  MEND,
  MENDED,
  PROOF,
  shop,
  testOf,
  write,
} from "../../support/shop.ts";
import { gateOf, MEND_TAX, run, TAX, taxClaim } from "../setup.ts";

const FILE = "src/discount.js";
const TEST = "test/discount.test.js";
const LOADS = gateOf("for f in src/*.js; do node $f || exit 1; done");
const IDLE = write(TEST, testOf("discount", "shop.discounted(100, 20), 90"));
const BREAK = edit(FILE, "export function", 'JSON.parse("(");\nexport function');

test("a test that passes both ways leaves the fix verified", async () => {
  const { fixes } = await run(shop(), { fix: (call) => fixWith(call, [MEND, IDLE], TEST) });
  expect(fixes[FILE]).toMatchObject({ status: "verified", note: expect.stringContaining("proves nothing") });
});

test("a test that fails only for want of a name that the fix adds is no proof", async () => {
  const named = edit(FILE, `${FAULTY}\n}`, `${MENDED}\n}\nexport const BULK = 10;`);
  const empty = write(TEST, 'import { BULK } from "../src/discount.js";\nconsole.log(BULK);\n');
  const { fixes } = await run(shop(), { fix: (call) => fixWith(call, [named, empty], TEST) });
  expect(fixes[FILE]).toMatchObject({ status: "verified", note: expect.stringContaining("what the fix adds") });
});

test("a fix is kept when the command for one file fails for every test", async () => {
  const config = GATE.replace("node {file}", "node --require ./absent.js {file}");
  const { fixes, changed } = await run(shop({ config }));
  expect(fixes[FILE]).toMatchObject({ status: "unverified", note: expect.stringContaining("set gate.testFile") });
  expect(changed).toEqual([FILE, TEST]);
});

/** Whether the fixer is being asked about the tax. */
const isTax = (call) => call.instructions.includes('"file": "src/tax.js"');

test("a fix cannot borrow the proof of another", async () => {
  const { fixes } = await run(shop({ change: TAX }), {
    review: finds(claim(), taxClaim()),
    fix: (call) => fixWith(call, isTax(call) ? [MEND_TAX] : [MEND, PROOF], TEST),
  });
  expect([fixes[FILE].status, fixes["src/tax.js"].status]).toEqual(["proven", "unverified"]);
});

test("without a gate a fix is unverified", async () => {
  const { fixes, report } = await run(shop({ config: 'gate: { setup: "", commands: [] }\n' }));
  expect([report.exit, fixes[FILE].status]).toEqual(["converged", "unverified"]);
});

test("a fix that breaks the gate is shown the output, and may put it right", async () => {
  const { fixes, turns } = await run(shop({ config: LOADS }), {
    fix: (call) => fixWith(call, JSON.stringify(call.body).includes("SyntaxError") ? [MEND, PROOF] : [BREAK], TEST),
  });
  expect([fixes[FILE].status, turns.length]).toEqual(["proven", 2]);
});

test("a fix that breaks the gate twice is thrown away, and the good one beside it is kept", async () => {
  const { fixes, turns, changed, report } = await run(shop({ config: LOADS, change: TAX }), {
    review: finds(claim(), taxClaim()),
    fix: (call) => fixWith(call, [isTax(call) ? MEND_TAX : BREAK]),
  });
  expect(fixes[FILE]).toMatchObject({ status: "rejected", commit: null, note: expect.stringContaining("gate") });
  expect([fixes["src/tax.js"].status, changed, report.exit]).toEqual(["verified", ["src/tax.js"], "stuck"]);
  // One for the good fix, and two tries at the other in each of two loops.
  expect(turns).toHaveLength(5);
});

test.each([
  ["breaks a rule", [write(".github/workflows/ci.yml", "on: push\n")], "broke a rule"],
  ["adds a passing test and changes no code", [IDLE], "did not change the code"],
  ["fails its own test", [edit(FILE, "> 10", "> 11"), PROOF], "own test fails"],
])("a fix that %s is rejected", async (_, edits, words) => {
  const { fixes, changed, status } = await run(shop(), { fix: (call) => fixWith(call, edits, TEST) });
  expect(fixes[FILE]).toMatchObject({ status: "rejected", note: expect.stringContaining(words) });
  expect(fixes[FILE].note.includes("did not change the code")).toBe(words === "did not change the code");
  expect([status, changed]).toEqual([1, []]);
});

test("a finding about a missing test holds nothing up, and gets no fix", async () => {
  const review = finds(claim({ title: "The discount has no test", category: "testing" }));
  const { report, turns } = await run(shop(), { review });
  expect([report.exit, turns]).toEqual(["converged", []]);
});

test("a finding about a wrong test is fixed by the test alone", async () => {
  const wrong = 'console.log("checks nothing");';
  const { fixes, changed } = await run(shop({ change: { [TEST]: `${wrong}\n` } }), {
    review: finds(claim({ title: "The check always succeeds", file: TEST, line: 1, excerpt: wrong })),
    fix: (call) => fixWith(call, [IDLE], TEST),
  });
  expect([fixes[TEST].status, changed]).toEqual(["verified", [TEST]]);
});
