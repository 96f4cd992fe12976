import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { showsRefusedGitWrite } from "../../src/gate/worktree/git-writes.ts";
import { canSandbox } from "../platform/shell/setup.ts";
import { hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import { shop, team } from "../support/shop.ts";

test.each([
  ["error: could not lock config file /jobs/pull/config: Read-only file system", true],
  ["error: could not lock config file /jobs/pull/config: Operation not permitted", true],
  ["OSError: [Errno 30] Read-only file system: '/jobs/pull/hooks'", true],
  ["cp: failed to access '.git/hooks/pre-commit': Not a directory", true],
  ["mkdir: cannot create directory '.git': Not a directory", true],
  ["sh: 1: cannot create .git/hooks/pre-push: Directory nonexistent", true],
  ["fatal: unable to access 'https://example.test/shop.git/': Permission denied", false],
  ["cat: .github/settings: No such file or directory", false],
  ["Hooks are in .git/hooks\ntouch: /opt/shop: Read-only file system", false],
])("%j shows a refused write to git's folder: %s", (output, isShown) => {
  expect(showsRefusedGitWrite(output, "/jobs/pull")).toBe(isShown);
});

const HOOK = { ".githooks/prepare-commit-msg": "#!/bin/sh\nexit 1\n" };
const COPY_HOOK = "cp .githooks/* .git/hooks/ && chmod +x .git/hooks/*";
const READ_HISTORY = "git log -1 && git ls-files --error-unmatch package.json && git diff --stat HEAD";
const gateWith = (setup: string, sandbox: string) =>
  JSON.stringify({
    gate: {
      setup,
      sandbox,
      commands: ["node test/price.test.js", "test -f .git && git log -1"],
      testFile: "node {file}",
    },
  });

test.runIf(canSandbox)("a set-up that installs hooks works in the sandbox, and the fix is pushed", async () => {
  const prepare = `git config --local core.hooksPath .githooks && ${COPY_HOOK} && ${READ_HISTORY}`;
  const base = { ...HOOK, "package.json": JSON.stringify({ name: "shop", type: "module", scripts: { prepare } }) };
  const project = shop({ base, config: gateWith("npm run prepare", "required") });
  const [{ env, pull }, model] = await Promise.all([hosted(project), team()]);
  const { report } = await reportOf(project, ["run", "--pr", "acme/shop#1"], { ...env, ...model.env() });
  expect([report.exit, report.lastCommit]).toEqual(["converged", pull.headSha]);
  expect(report.coverage.notes).toEqual([]);
  expect(report.lastCommit).not.toBe(report.firstCommit);
});

test("a hook that set-up copies to .git/hooks does not reach the user's checkout", async () => {
  const project = shop({ base: HOOK, config: gateWith(`${COPY_HOOK} && git describe --tags`, "off") });
  project.git("tag", "v1");
  project.git("gc", "--quiet");
  const { report } = await reportOf(project, ["run"], (await team()).env());
  expect([report.exit, report.coverage.notes]).toEqual(["converged", []]);
  expect(existsSync(join(project.dir, ".git/hooks/prepare-commit-msg"))).toBe(false);
  expect(project.git("describe", "--tags")).toMatch(/^v1-1-/);
});
