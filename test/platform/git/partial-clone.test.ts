import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reportOf } from "../../support/process.ts";
import { Project } from "../../support/project.ts";
import { claim, finds, shop, team } from "../../support/shop.ts";

function sparseClone() {
  const others = Array.from({ length: 300 }, (_, index) => [
    `other/${index % 3}/m${index}.js`,
    `export const m${index} = 1;\n`,
  ]);
  const origin = shop({ base: Object.fromEntries(others) });
  origin.git("config", "uploadpack.allowFilter", "true");
  const clone = new Project();
  clone.git("clone", "--quiet", "--filter=blob:none", "--sparse", `file://${origin.dir}`, ".");
  clone.git("sparse-checkout", "set", "src");
  const packs = () =>
    readdirSync(join(clone.dir, ".git/objects/pack")).filter((name) => name.endsWith(".promisor")).length;
  const before = packs();
  const lacking = () => clone.git("rev-list", "--objects", "--missing=print", "HEAD").match(/^\?/gm)?.length ?? 0;
  return { clone, fetches: () => packs() - before, lacking };
}

test("an audit of a partial clone fetches only what it reads, and a search gets its folder in one fetch", async () => {
  const { clone, fetches, lacking } = sparseClone();
  const model = await team({
    review: (call) =>
      call.step === 0 ? { calls: [["search", { pattern: "m298 ", path: "other/1" }]] } : finds(claim())(call),
  });
  const { report } = await reportOf(clone, ["audit", "--base", "origin/main"], model.env());
  expect(report.findings).toHaveLength(1);
  expect(JSON.stringify(model.calls[1])).toContain("other/1/m298.js");
  expect(fetches()).toBeLessThanOrEqual(4);
  expect(lacking()).toBeGreaterThanOrEqual(200);
});

test("a run in a partial clone fetches its worktree in one batch", async () => {
  const { clone, fetches } = sparseClone();
  const { report } = await reportOf(clone, ["run", "--base", "origin/main"], (await team()).env());
  expect(report.exit).toBe("converged");
  expect(fetches()).toBeLessThanOrEqual(5);
});
