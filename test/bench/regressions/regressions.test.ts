import { join } from "node:path";
import { expect, test } from "vitest";
import { Project, scratch } from "../../support/project.ts";
import { prepare, Trees } from "./repositories.ts";
import { decidingTests, verdictOf } from "./verdict.ts";

function history() {
  const upstream = Project.with({ "sum.js": "right\n", "test/sum.js": "old api\n1\n2\n3\n" });
  const culprit = upstream.commit({ "sum.js": "wrong\n" }, "Speed up sum");
  upstream.commit({ "test/sum.js": "new api\n1\n2\n3\n" });
  const fix = upstream.commit({ "sum.js": "mended\n", "test/sum.js": "new api\n1\n2\n3\nlater\n" });
  upstream.git("tag", "v2");
  const one = { name: "sum", repo: "a/sum", kind: "regression", culprit, fix, fixTests: ["test/sum.js"] };
  return { upstream, one, prepared: prepare(upstream.dir, one, join(scratch(), "sum")) };
}

test("a prepared repository holds the culprit and nothing later", () => {
  const { one, prepared } = history();
  expect(prepared.git("log", "--format=%s", "main..HEAD")).toBe("Speed up sum");
  expect(prepared.git("for-each-ref", "--format=%(refname:short)")).toBe("change\nmain");
  expect(() => prepared.git("cat-file", "-e", one.fix)).toThrow();
});

test("a score takes uncommitted code, but not edits to tests", () => {
  const { upstream, one, prepared } = history();
  prepared.write({ "sum.js": "mine\n", "test/sum.js": null, "conftest.py": "skip\n" });
  const trees = new Trees(upstream, one);
  const tree = trees.finished(prepared.dir);
  expect(upstream.git("diff", "--name-only", one.culprit, tree)).toBe("sum.js");
  expect(upstream.git("show", `${trees.withLaterTests(tree)}:test/sum.js`)).toBe("new api\n1\n2\n3\nlater");
  expect(upstream.git("show", `${trees.withLaterTests(tree, true)}:test/sum.js`)).toBe("old api\n1\n2\n3\nlater");
});

const results = (own: "passed" | "failed", later: "passed" | "failed" | "skipped") => ({
  own: [{ name: "own", status: own }],
  later: [{ name: "later", status: later }],
});

test.each([
  ["passed", "passed", "fixed"],
  ["passed", "failed", "not fixed"],
  ["passed", "skipped", "not fixed"],
  ["failed", "passed", "not fixed"],
] as const)("own tests %s and the later one %s: %s", (own, later, outcome) => {
  expect(verdictOf(["later"], results("passed", "failed"), results(own, later)).outcome).toBe(outcome);
});

test("a later file that cannot load on the culprit decides nothing", () => {
  const deciding = decidingTests([{ name: "later", status: "failed", isLoadFailure: true }], ["later"]);
  expect(verdictOf(deciding, results("passed", "failed"), results("passed", "passed")).outcome).toBe("undecided");
});
