import { chmodSync, existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { action, hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import { scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

test("git runs no hook or monitor, no file holds the token, and no text reaches a shell", async () => {
  const tools = scratch();
  const trace = join(tools, "trace");
  const hooks = ["pre-push", "post-checkout", "reference-transaction", "monitor"];
  writeFiles(tools, Object.fromEntries(hooks.map((name) => [name, `#!/bin/sh\ntouch ${trace}\n`])));
  for (const name of hooks) chmodSync(join(tools, name), 0o755);
  const search = `! grep -rIqE 'ghs_|extraHeader' "$(git rev-parse --git-common-dir)"`;
  const project = shop({ config: `gate: { setup: "", commands: [${JSON.stringify(search)}] }\n` });
  const hostile = `$(touch ${trace}) \`touch ${trace}\``;
  const [{ repo, env }, model] = await Promise.all([
    hosted(project, { pull: { title: hostile, body: hostile } }),
    team(),
  ]);
  writeFiles(project.home, { ".gitconfig": `[core]\nhooksPath = ${tools}\nfsmonitor = ${tools}/monitor\n` });

  const { report } = await reportOf(project, ["run", "--pr", repo.url.replace(".git", "/pull/1")], {
    ...env,
    ...model.env(),
  });

  expect([report.exit, existsSync(trace)]).toEqual(["converged", false]);
});

test("a push to a fork is audited at its new head while the API lags", async () => {
  const { repo, env } = await hosted(shop());
  const fork = repo.fork("stranger/shop");
  const pull = repo.openPull({ head: "feature", headRepo: fork });
  pull.lagHead(1);
  const head = fork.commit("feature", { "NOTES.md": "Notes\n" });
  await action({ env, event: ["pull_request_target", pull.event("pull_request_target", "synchronize")] });
  expect(pull.reviews.map(({ commit_id }) => commit_id)).toEqual([head]);
});
