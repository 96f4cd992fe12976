import { expect, test } from "vitest";
import { reportOf } from "../../support/process.ts";
import { shop } from "../../support/shop.ts";

test("an untracked repository inside the checkout does not stop an audit", async () => {
  const project = shop();
  project.git("init", "--quiet", "nested");
  project.write({ "src/new.js": `${"<".repeat(7)} HEAD\n` });
  const { report } = await reportOf(project, ["audit"]);
  expect(report.findings.map(({ file }) => file)).toEqual(["src/new.js"]);
});
