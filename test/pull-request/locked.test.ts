import { expect, test } from "vitest";
import { hosted } from "../support/hosted.ts";
import { bugteam } from "../support/process.ts";
import { shop, team } from "../support/shop.ts";
import { scene } from "./setup.ts";

test.each([[["audit", "--post"]], [["run"]]])("%j on a locked pull request says so, and pays no model", async (job) => {
  const project = shop();
  const [{ pull, repo, env }, model] = await Promise.all([hosted(project), team()]);
  pull.isLocked = true;
  const { status, stderr } = await bugteam(project, [...job, "--pr", "acme/shop#1"], { ...env, ...model.env() });
  expect([status, model.calls.length]).toEqual([2, 0]);
  expect(repo.checkRuns.map(({ conclusion }) => conclusion)).toEqual(["failure"]);
  expect(repo.checkRuns[0].output.summary).toContain("Unlock conversation");
  expect(stderr).toContain("Unlock conversation");
  expect(stderr).not.toContain("permission");
});

test("a lock set during the audit keeps the findings in the report, and the review follows the unlocking", async () => {
  const { audit, pull, model, checks } = await scene();
  const { script } = model;
  model.script = (call) => {
    pull.isLocked = true;
    return script(call);
  };
  const report = await audit();
  expect([report.failed, report.findings.length, checks()]).toEqual([true, 1, ["failure"]]);
  expect(report.reason).toContain("Unlock conversation");

  model.script = script;
  pull.isLocked = false;
  await audit();
  expect([pull.reviews.length, pull.threads.length]).toEqual([1, 1]);
});

test("a collaborator's own token still posts on a locked pull request", async () => {
  const { audit, pull, github } = await scene();
  pull.isLocked = true;
  await audit({ token: github.token({ login: "author" }) });
  expect(pull.reviews.length).toBe(1);
});
