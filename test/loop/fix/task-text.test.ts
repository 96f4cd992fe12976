import { expect, test } from "vitest";
import { needsWholeDiff } from "../../../src/loop/fix/briefing.ts";
import { regressionText, testInstructions } from "../../../src/loop/fix/task-text.ts";

const reproduction = { file: "test/bug.test.js", content: "", output: "" };
const home = "test/a.test.js";
const ORDERS = ["Add a test", "write no other", "Copy the failing cases", "add none", "must come with a new test"];

test.each([
  ["model", {}, "Add a test", false],
  ["model", { home }, "Add a test", false],
  ["model", { reproduction }, "write no other", false],
  ["model", { reproduction, home }, "Copy the failing cases", false],
  ["gate", {}, "add none", true],
  ["plan", { home }, "must come with a new test", true],
])("a task from the %s with %j has one order about tests: %s", (origin, parts, order, isWide) => {
  const task = { findings: [{ id: "loop1-1", origin }], ...parts };
  const text = testInstructions({ plan: { text: "A plan." } }, task);
  expect(ORDERS.filter((one) => text.includes(one))).toEqual([order]);
  expect([text.includes(home), needsWholeDiff(task)]).toEqual(["home" in parts, isWide]);
});

test("only a test that passed on the base makes a regression, and each fixer is told how it can read the base", () => {
  const told = (on_base, command?) =>
    regressionText(
      { jobContext: { config: { fixer: { command } } }, change: { mergeBase: "abc123" } },
      { ...reproduction, on_base },
    );
  expect(told("passed")).toMatch(/worked before the change.*read_file/);
  expect(told("passed", "agent")).toContain("git show abc123:PATH");
  expect([told("failed"), told("could_not_run"), told(undefined)]).toEqual(["", "", ""]);
});
