import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { combineLayers } from "../../src/core/config/load.ts";
import { TestRunner } from "../../src/gate/test-runner.ts";
import { withPool } from "../../src/gate/worktree/pool.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { Masker } from "../../src/util/secrets/masker.ts";
import { Project } from "../support/project.ts";

test("a shared worktree obeys its present runner's signal, and is removed after an abort", async () => {
  const project = Project.with({ a: "" });
  const checkout = { repository: await Repository.open(project.dir, project.env), head: project.head() };
  const config = combineLayers({ gate: { commands: ["true"] } });
  const context = ({ signal }) => ({ env: project.env, config, signal, masker: new Masker(), log() {} });
  const second = new AbortController();
  const directories = [];

  const work = withPool(async () => {
    await TestRunner.use(checkout, context(new AbortController()), async (runner) =>
      directories.push(runner.directory),
    );
    await TestRunner.use(checkout, context(second), (runner) => {
      directories.push(runner.directory);
      return runner.run(checkout.head, "echo started; sleep 600", { onOutput: () => second.abort(new Error("stop")) });
    });
  });
  await expect(work).rejects.toThrow("stop");
  expect(directories[1]).toBe(directories[0]);
  expect(existsSync(directories[0])).toBe(false);
});
