import assert from "node:assert/strict";
import { reportOf } from "../support/process.ts";
import { team } from "../support/shop.ts";
import { THREE_FIXES, threeBugs } from "../support/three-fixes.ts";
import type { Figure } from "./figure.ts";

const PACKAGES = [
  { name: "core", place: "the fixed package", most: 2 },
  { name: "web", place: "a dependent package", most: 2 },
  { name: "tool", place: "any other package", most: 1 },
];

/** How often unrelated tests run, in a run that makes three fixes in one package of a workspace. */
export async function suitesBench(): Promise<Figure[]> {
  const { project, runsOf } = threeBugs();
  const model = await team(THREE_FIXES);
  const { report } = await reportOf(project, ["run"], model.env());
  const statuses = report.loops[0].fixes.map(({ status }) => status);
  assert.deepEqual(statuses, ["proven", "proven", "proven"]);
  return PACKAGES.map(({ name, place, most }) => ({
    name: `Runs of an unrelated test of ${place}`,
    value: String(runsOf(name)),
    baseline: "4 with the whole gate after each fix",
    target: `≤ ${most}`,
    met: runsOf(name) <= most,
  }));
}
