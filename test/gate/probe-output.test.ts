import { expect, test } from "vitest";
import { failuresDetail } from "../../src/gate/describe.ts";
import { go } from "../../src/gate/languages/go.ts";
import { printedBy } from "../../src/gate/printed.ts";
import { failsAlike } from "../../src/gate/proof/failing-alike.ts";

test.each([
  ["✔ prices (1.25ms)\nℹ duration_ms 80.1", "✔ prices"],
  ["== 1 passed in 0.48s ==", "== 1 passed =="],
  ["3 passed in 0.02s", "3 passed"],
  ['{"Time":"2026-01-01T00:00:00Z","Action":"output","Output":"a gives 1\\n"}\n{"Action":"pass"}\n', "a gives 1\n"],
  ["  console.log\n    a gives 1\n      at Object.log (test/a.test.js:3:9)", "    a gives 1"],
])("a runner's own additions are taken out of %j", (output, printed) => {
  expect(printedBy([{ output }])).toBe(printed);
});

test.each(["timeout 250ms", "Duration 5s", "next run 2026-03-08T02:30:00Z", "at 10:30:00", '{"Time":"noon"}'])(
  "a printed value stays as it is: %s",
  (output) => {
    expect(printedBy([{ output }])).toBe(output);
  },
);

const failure = (error: string, id = "ten") => ({ id, test: { error }, run: { output: "" } });

test.each([
  ["only the line differs", "price.go:12: got 100", "price.go:14: got 100", true],
  ["only the quoted source differs", "    return count\nE   KeyError: 1", "    return n\nE   KeyError: 1", true],
  ["the wrong value differs", "100 !== 90", "0 !== 90", false],
  ["the check shows no value", "evaluated to a falsy value", "evaluated to a falsy value", false],
  ["the value is abridged", "expected [ Array(9) ] to equal []", "expected [ Array(9) ] to equal []", false],
  ["a time differs", "got 02:30:00", "got 03:30:00", false],
])("two failures are alike or not where %s", (_, onHead, onBase, expected) => {
  expect(failsAlike([failure(onHead)], [failure(onBase)])).toBe(expected);
});

test("a test with a case that fails only on the head does not fail alike", () => {
  expect(failsAlike([failure("wrong"), failure("wrong", "nine")], [failure("wrong")])).toBe(false);
});

test("a Go test that fails through a subtest is not explained by the run's JSON", async () => {
  const events = [
    { Action: "output", Package: "x", Test: "TestA/ten", Output: "a_test.go:9: got 100\n" },
    { Action: "fail", Package: "x", Test: "TestA/ten" },
    { Action: "fail", Package: "x", Test: "TestA" },
  ];
  const stdout = events.map((event) => JSON.stringify(event)).join("\n");
  const [suite] = await go.frameworks[0].read({ command: "go test ./...", stdout, log: stdout });
  expect(suite.tests.map(({ error }) => error)).toEqual(["a_test.go:9: got 100", "A subtest failed."]);
});

test("a failure keeps the project's stack frames, and no others", () => {
  const frames = ["run (file:///a/node_modules/vitest/run.js:1:1)", "node:internal/main:2:2", "sum (src/sum.js:3:3)"];
  const error = ["Error: wrong", ...frames.map((frame) => `    at ${frame}`)].join("\n");
  expect(failuresDetail([failure(error)])).toBe("FAILED ten\nError: wrong\n    at sum (src/sum.js:3:3)");
});
