import { mkdirSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../src/util/environment.ts";
import { canSandbox } from "../platform/shell/setup.ts";
import { action, dispatch, hosted } from "../support/hosted.ts";
import { scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

test("the runner's temp folder is used unless the user names another", () => {
  expect(temporaryFolder({ RUNNER_TEMP: "/work/_temp" })).toBe("/work/_temp");
  expect(temporaryFolder({ RUNNER_TEMP: "/work/_temp", TMPDIR: "/mnt/large" })).toBe("/mnt/large");
});

test.skipIf(!canSandbox)("the Action clones and tests in RUNNER_TEMP, the rest of which stays hidden", async () => {
  const out = scratch();
  const HOME = realpathSync(scratch());
  const RUNNER_TEMP = join(HOME, "work/_temp");
  mkdirSync(RUNNER_TEMP, { recursive: true });
  writeFiles(RUNNER_TEMP, { "step.sh": "" });
  const look = `git rev-parse --path-format=absolute --show-toplevel --git-common-dir > ${out}/places; ls .. > ${out}/seen; grep " /tmp " /proc/self/mountinfo > ${out}/mounts`;
  const gate = { sandbox: "required", setup: "", writable: [out], commands: [look, "node --test"] };
  const { env } = await hosted(shop({ config: JSON.stringify({ gate }) }));
  const model = await team();

  const run = await action({ env: { ...env, ...model.env(), HOME, RUNNER_TEMP, TMPDIR: "" }, event: dispatch() });
  expect(run.outputs.exit).toBe("converged");
  expect(readFileSync(join(out, "places"), "utf8").trim().split("\n")).toEqual([
    expect.stringContaining(`${RUNNER_TEMP}/bugteam-work-`),
    expect.stringContaining(`${RUNNER_TEMP}/bugteam-pull-`),
  ]);
  expect(readFileSync(join(out, "seen"), "utf8")).toMatch(/^(?:bugteam-.*\n)+$/);
  expect(readFileSync(join(out, "mounts"), "utf8")).toMatch(/_temp\/bugteam-scratch-\S+ \/tmp /);
});
