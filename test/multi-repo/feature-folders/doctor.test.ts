import { rmSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { threeClones } from "./setup.ts";

test("doctor in a feature folder examines each repository, and fails if one does", async () => {
  const { ws, cli, at } = threeClones();
  expect((await ws("new pricing a b")).status).toBe(0);
  const healthy = await cli(["doctor", "--no-gate"], "features/pricing");
  expect(healthy.stdout).toMatch(/Repository a\n[\s\S]*ok +base: .*main/);
  expect(healthy.stdout).toMatch(/Repository b\n[\s\S]*ok +base: .*trunk/);
  expect(healthy.status).toBe(0);

  const plan = `${at("features/pricing/b").dir}/../PLAN.md`;
  writeFileSync(plan, "## aa\n- Show the tax.\n");
  const mistyped = await cli(["doctor", "--no-gate"], "features/pricing");
  expect([mistyped.status, mistyped.stdout]).toEqual([2, expect.stringContaining('Did you mean "## a"?')]);
  rmSync(plan);

  at("features/pricing/b").write({ ".github/bugteam.yml": "blockOn: never-heard-of\n" });
  const broken = await cli(["doctor", "--no-gate", "--format", "json"], "features/pricing");
  const { ok, checks } = JSON.parse(broken.stdout);
  expect([broken.status, ok]).toEqual([2, false]);
  expect(checks.filter(({ status }) => status === "fail")).toMatchObject([{ repository: "b", name: "configuration" }]);
});
