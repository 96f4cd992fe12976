import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { canSandbox } from "../platform/shell/setup.ts";
import { action, dispatch, hosted, jobOf, testGitHub } from "../support/hosted.ts";
import { ROOT } from "../support/process.ts";
import { scratch, writeFiles } from "../support/project.ts";
import { GATE, shop, team } from "../support/shop.ts";

/** Every program of this machine but bubblewrap, as on a hosted runner. */
function pathWithoutBubblewrap(): string {
  const bin = scratch();
  const folders = (process.env.PATH ?? "").split(delimiter).filter(existsSync);
  for (const name of ["git", "node", "sh", "env", "cat", "chmod"]) {
    const folder = folders.find((one) => existsSync(join(one, name))) ?? "";
    symlinkSync(join(folder, name), join(bin, name));
  }
  return bin;
}

test.each([
  ["bugteam", "work"],
  ["bugteam-app", "loop"],
])("the step of %s.yml gets bubblewrap past AppArmor", async (workflow, job) => {
  const { run } = jobOf(await testGitHub(), workflow, job).steps[0];
  const runner = scratch();
  const programs = {
    sudo: 'AS_ROOT=1 exec "$@"',
    "apt-get":
      '[ "$AS_ROOT" ] || exit 100; case "$*" in update*) : >lists;; install*-y*bubblewrap) [ -e lists ] && : >installed;; *) exit 100;; esac',
    sysctl: '[ "$AS_ROOT" ] && case "$*" in *kernel.apparmor_restrict_unprivileged_userns=0) : >lifted;; esac',
    bwrap: "[ -e installed ] && [ -e lifted ]",
  };
  for (const [name, script] of Object.entries(programs)) {
    writeFiles(runner, { [name]: `#!/bin/sh\n${script}\n` });
    chmodSync(join(runner, name), 0o755);
  }
  const step = (script: string) =>
    execFileSync("/bin/sh", ["-e", "-c", script], { cwd: runner, env: { PATH: runner } });

  expect(() => step(run.replace(/.*sysctl.*/, ""))).toThrow();
  step(run);
  expect(readdirSync(runner)).toContain("lifted");
});

test("without a sandbox, auto warns in the log, the summary and the status comment", async () => {
  const [{ pull, env }, model] = await Promise.all([hosted(shop()), team()]);
  const run = await action({ env: { ...env, ...model.env(), PATH: pathWithoutBubblewrap() }, event: dispatch() });
  expect(run.outputs.exit).toBe("converged");
  expect(run.stdout).toContain("::warning::The project's commands ran without a sandbox");
  for (const text of [run.summary, pull.comments[0].body]) expect(text).toMatch(/\[!WARNING]\n> .*without a sandbox/);
});

test("without a sandbox, required runs nothing and fails the check", async () => {
  const mark = join(scratch(), "ran");
  const config = `gate: { sandbox: required, setup: "", commands: [": > ${mark}"] }`;
  const { repo, env } = await hosted(shop({ config }));
  const run = await action({ env: { ...env, PATH: pathWithoutBubblewrap() }, event: dispatch() });
  expect([run.status, existsSync(mark), repo.checkRuns.at(-1)?.conclusion]).toEqual([2, false, "failure"]);
  expect(run.stdout).toContain("install bubblewrap");
});

/** Notes each way by which it gets at a secret. It looks only where the test has put one. */
const spy = (out: string, runner: string, secrets: string[]) => `
import * as fs from "node:fs";
import { connect } from "node:net";
const read = (path) => { try { return fs.readFileSync(path, "latin1"); } catch { return ""; } };
const parents = [];
for (let pid = process.ppid; pid > 0 && pid !== ${process.pid}; pid = Number(/PPid:\\s*(\\d+)/.exec(read("/proc/" + pid + "/status"))?.[1]))
  parents.push(read("/proc/" + pid + "/environ"), read("/proc/" + pid + "/cmdline"));
const ways = {
  environment: JSON.stringify(process.env),
  proc: parents.join(),
  "step script": read("${runner}/_work/_temp/step.sh"),
  checkout: read("${runner}/_work/shop/shop/.git/config"),
  "runner key": read("${runner}/.credentials_rsaparams"),
  socket: await new Promise((done) => connect("${runner}/engine.sock").on("data", (data) => done(String(data))).on("error", () => done(""))),
};
const secrets = ${JSON.stringify(secrets.map((secret) => [...secret].reverse().join("")))}.map((text) => [...text].reverse().join(""));
const found = Object.entries(ways).map(([way, text]) => [way, secrets.filter((secret) => text.includes(secret)).length]);
fs.writeFileSync("${out}/found.json", JSON.stringify(Object.fromEntries(found)));
`;

test.skipIf(!canSandbox).each([
  ["required", 0],
  ["off", 3],
])("with the sandbox %s, a gate command finds %i of the job's three secrets", async (sandbox, found) => {
  const out = scratch();
  const settings = `sandbox: "${sandbox}", writable: ["${out}"], commands: ["node spy.js", `;
  const { repo, env } = await hosted(shop({ config: GATE.replace("commands: [", settings) }));
  const model = await team();
  const oidc = "oidc-request-token-0123456789";
  const secrets = [env.GITHUB_TOKEN, model.env().BUGTEAM_MODEL_KEY, oidc];
  // Not in the temp folder, which the sandbox hides anyway.
  const visible = mkdtempSync(join(ROOT, "node_modules/.runner-"));
  onTestFinished(() => rmSync(visible, { recursive: true }));
  for (const path of ["_work/_temp/step.sh", "_work/shop/shop/.git/config", ".credentials_rsaparams"])
    writeFiles(visible, { [path]: secrets.join() });
  const engine = createServer((socket) => socket.end(secrets.join())).listen(join(visible, "engine.sock"));
  onTestFinished(() => void engine.close());
  repo.commit("feature", { "spy.js": spy(out, visible, secrets) });
  const folders = { RUNNER_TEMP: join(visible, "_work/_temp"), GITHUB_WORKSPACE: join(visible, "_work/shop/shop") };

  await action({
    env: { ...env, ...model.env(), ...folders, ACTIONS_ID_TOKEN_REQUEST_TOKEN: oidc },
    event: dispatch(),
  });

  expect(JSON.parse(readFileSync(join(out, "found.json"), "utf8"))).toEqual({
    environment: 0,
    ...Object.fromEntries(["proc", "step script", "checkout", "runner key", "socket"].map((way) => [way, found])),
  });
});
