import { execFile } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { merge } from "../../support/github/state/merging.ts";
import { builtBugteam } from "../../support/process.ts";
import { edit, fixWith, review, team } from "../../support/shop.ts";
import { RENAME, trio } from "../sets/setup.ts";
import { site } from "./setup.ts";

test("from ws init, through a fix across repositories and linked pull requests, to ws remove --merged", async () => {
  const { repos, env } = await trio({ open: [], workspace: "" });
  const model = await team({
    review: () => review(),
    fix: (call) => fixWith(call, [edit("index.js", "{ cost }", "{ price as cost }")]),
  });
  const { root, at, cli, ws } = site({ ...env, ...model.env() }, builtBugteam);
  for (const { dir, name, url } of Object.values(repos)) {
    root.git("clone", "--quiet", dir, name);
    at(name).git("remote", "set-url", "origin", url);
  }
  expect((await ws("init")).states).toEqual(["listed", "listed", "listed"]);
  rmSync(at("web").dir, { recursive: true });
  expect((await ws("clone", "lib")).states).toEqual(["present", "present", "cloned"]);
  await ws("new feat/rename");
  const [lib, service] = ["lib", "service"].map((name) => at(`features/feat/rename/${name}`));
  expect(root.read("features/feat/rename/AGENTS.md")).toContain("| lib/ |  |  | service | LIB_PORT |");

  lib.write(RENAME);
  const audit = await cli(["audit", "--format", "json"], "features/feat/rename/web");
  expect([audit.status, JSON.parse(audit.stdout).findings.map(({ repository }) => repository)]).toEqual([
    1,
    ["lib", "service"],
  ]);
  lib.commit({}, "Rename cost to price");
  const run = await cli(["run", "--format", "json"], "features/feat/rename");
  expect([run.status, JSON.parse(run.stdout).exit, service.read("index.js")]).toEqual([
    0,
    "converged",
    expect.stringContaining("price as cost"),
  ]);

  expect([(await ws("pr --dry-run")).states, repos.lib.head("feat/rename")]).toEqual([
    ["opened", "opened", "skipped"],
    undefined,
  ]);
  await ws("pr");
  const [libPull, servicePull] = [repos.lib.pulls[0], repos.service.pulls[0]];
  expect([libPull.title, libPull.body, servicePull.body]).toEqual([
    "Rename cost to price",
    expect.stringContaining("| 2 | acme/service#1"),
    expect.stringContaining("Depends-On: acme/lib#1"),
  ]);

  repos.lib.commit("main", { "other.md": "" });
  const theirs = repos.service.commit("feat/rename", { "theirs.md": "" });
  service.commit({ "mine.md": "" });
  expect((await ws("sync")).states).toEqual(["rebased", "refused", "up to date"]);
  expect([(await ws("pr")).states, servicePull.headSha, libPull.headSha]).toEqual([
    ["pushed", "failed", "skipped"],
    theirs,
    lib.head(),
  ]);
  service.git("reset", "--quiet", "--hard", "HEAD~");
  const bodies = [libPull.body, servicePull.body];
  expect([(await ws("pr")).states, libPull.body, servicePull.body]).toEqual([
    ["up to date", "up to date", "skipped"],
    ...bodies,
  ]);
  expect((await ws("status")).repos[0]).toMatchObject({
    ahead: 1,
    behind: 0,
    pullRequest: { name: "acme/lib#1" },
    verdict: "not audited",
  });

  const colleague = site(env);
  colleague.root.write({ "bugteam-workspace.yml": root.read("bugteam-workspace.yml") });
  await colleague.ws("clone");
  await colleague.ws("new --pr acme/service#1");
  expect(colleague.at("features/feat/rename/service").head()).toBe(theirs);

  merge(libPull, "lead", "squash");
  expect((await ws("remove --merged")).states).toEqual(["kept"]);
  merge(servicePull, "lead");
  await promisify(execFile)("git", ["update-ref", "-d", "refs/heads/feat/rename"], {
    cwd: repos.lib.dir,
    env: root.env,
  });
  expect((await ws("remove --merged")).states).toEqual(["removed", "removed", "removed"]);
  expect([existsSync(join(root.dir, "features")), at("lib").git("branch", "--list", "feat/*")]).toEqual([false, ""]);
  expect(
    root
      .read(".bugteam/audit.log")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).command)
      .join(" "),
  ).toBe("init clone new pr sync pr pr remove remove");
});
