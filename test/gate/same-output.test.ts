import { expect, test } from "vitest";
import { type CommandOutput, failsTheSameWay } from "../../src/gate/same-output.ts";

const failed = (output: string, rest: Partial<CommandOutput> = {}): CommandOutput => ({
  command: "check",
  exitCode: 1,
  timedOut: false,
  output,
  ...rest,
});

test.each([
  ["a.ts(9,1): error TS2304: no x", "a.ts(3,5): error TS2304: no x", true],
  ["a.ts(9,1): error TS2304: no x\na.ts(3,5): error TS2304: no x", "a.ts(3,5): error TS2304: no x", false],
  ["--- FAIL: TestA (0.31s)", "--- FAIL: TestA (0.00s)", true],
  ["FAILED t.py::a\n= 1 failed, 9 passed in 2s =", "FAILED t.py::a\n= 1 failed, 2 passed in 1s =", true],
  ["FAIL a\nFAIL locks after 3 failed logins", "FAIL a", false],
  ["x is wrong\nmake: *** [test] Error 1", "y is wrong\nmake: *** [test] Error 1", false],
  ["x is wrong", "x is wrong", true],
])("%j against %j is the same: %s", (head, base, same) => {
  expect(failsTheSameWay(failed(head), failed(base))).toBe(same);
});

test.each([{ command: "other" }, { timedOut: true }, { exitCode: 2 }])("%j is another failure", (difference) => {
  expect(failsTheSameWay(failed("", difference), failed(""))).toBe(false);
});
