import { expect, test } from "vitest";
import { action, dispatch, hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import { review, shop, team } from "../support/shop.ts";

const PATH = "docs/plans/2026-01-bulk-discount.md";
const base = { [PATH]: "# Plan\n\n- Discount ten items.\n- Show the saving.\n- Log each discount.\n" };
const scripts = {
  review: () => review(),
  requirements: () => ({
    submit: {
      requirements: [
        { requirement: "Discount ten items.", status: "met", note: "src/discount.js:3" },
        { requirement: "Show the saving.", status: "partly_met", note: "It is never printed." },
        { requirement: "Log each discount.", status: "not_addressed", note: "Nothing logs." },
      ],
    },
  }),
};
const gist = ({ findings }) => findings.map(({ severity, autofix_class, line }) => [severity, autofix_class, line]);

test("each unmet requirement of a named plan is a P1 for a person", async () => {
  const model = await team(scripts);
  const { report, status } = await reportOf(shop({ base }), ["audit", "--plan", PATH], model.env());
  expect(report.plan.requirements.map(({ status }) => status)).toEqual(["met", "partly_met", "not_addressed"]);
  expect([status, gist(report)]).toEqual([
    1,
    [
      ["P1", "manual", 4],
      ["P1", "manual", 5],
    ],
  ]);
});

test("a plan guessed from the branch's name gives only advice", async () => {
  const [project, model] = [shop({ base }), await team(scripts)];
  project.git("branch", "--move", "feat/bulk-discount");
  const { report, status } = await reportOf(project, ["audit"], model.env());
  expect([status, report.plan.guessed, gist(report)[0]]).toEqual([0, true, ["P3", "advisory", 4]]);
});

test("a named plan that could not be checked leaves the audit incomplete", async () => {
  const model = await team({ ...scripts, requirements: () => ({ refuse: true }) });
  const { report } = await reportOf(shop({ base }), ["audit", "--plan", PATH], model.env());
  expect(report.verdict).toBe("incomplete");
});

test("the plan in a pull request's body counts, and its findings outlast an audit that calls no model", async () => {
  const [{ pull, env }, model] = await Promise.all([
    hosted(shop({ base }), { pull: { body: `See [it](${PATH}).` } }),
    team(scripts),
  ]);
  const audit = () => action({ env: { ...env, ...model.env() }, event: dispatch(), inputs: { mode: "audit" } });
  expect(gist((await audit()).report)).toHaveLength(2);
  expect(pull.reviews[0].body).toContain("Nothing logs.");
  model.calls.length = 0;
  expect([gist((await audit()).report).length, model.calls.length]).toEqual([2, 0]);
});
