import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { describe, expect, onTestFinished, test } from "vitest";
import { folder, PATH, shellIn } from "./setup.ts";

const PATIENCE = { timeout: 60_000 };
const isAlive = (name) => execFileSync("ps", ["-Aww", "-o", "args"], { env: { PATH } }).includes(name);
const UNTIL_UP = "until [ -e up ]; do sleep 0.1; done";
/** It dies of EPIPE if nobody reads its output. */
const talker = (name) => `sh -c 'touch up; while seq 30000; do echo >> beats; sleep 0.05; done' ${name}`;
const STARTS = {
  "in the background": (name) => `${talker(name)} & ${UNTIL_UP}`,
  ...(process.platform === "linux" && {
    "in a session of its own": (name) => `setsid ${talker(name)} & ${UNTIL_UP}`,
    "as a daemon without an environment": (name) => `setsid env -i ${talker(name)} >/dev/null 2>&1 & ${UNTIL_UP}`,
  }),
};

describe.each(["off", "auto"] as const)("with the sandbox %s", (sandbox) => {
  async function open() {
    const opened = await shellIn({}, { sandbox });
    onTestFinished(() => opened.shell.stopProcesses());
    return opened;
  }

  test.each(Object.keys(STARTS))("a server started %s lives until it is stopped", async (way) => {
    const name = randomUUID();
    const { run, shell } = await open();
    const result = await run(`echo starting; ${STARTS[way](name)}`, { keepsProcesses: true });
    expect(result).toMatchObject({ ok: true, hasLeftProcesses: true, stdout: expect.stringMatching(/^starting\n/) });
    const beats = await run(': > beats; until [ "$(wc -l < beats)" -gt 4 ]; do sleep 0.1; done');
    expect(beats.ok).toBe(true);
    await shell.stopProcesses();
    expect(isAlive(name)).toBe(false);
  });

  test("a command that leaves nothing gives its status and all its output, and no holder stays", async () => {
    const name = randomUUID();
    const result = await (await open()).run(`seq 100000; echo ${name}; exit 3`, { keepsProcesses: true });
    expect(result).toMatchObject({ ok: false, exitCode: 3, hasLeftProcesses: false });
    expect(result.stdout.endsWith(`100000\n${name}\n`)).toBe(true);
    await expect.poll(() => isAlive(name), PATIENCE).toBe(false);
  });

  test("one shell's end leaves another's server alone, and ends one that ignores the request", async () => {
    const stubborn = randomUUID();
    const other = randomUUID();
    const first = await open();
    await first.run(`trap '' TERM; ${talker(stubborn)} & ${UNTIL_UP}`, { keepsProcesses: true });
    await (await open()).run(`${talker(other)} & ${UNTIL_UP}`, { keepsProcesses: true });
    await first.shell.stopProcesses();
    await expect.poll(() => isAlive(stubborn), PATIENCE).toBe(false);
    expect(isAlive(other)).toBe(true);
  });

  test("a command that reaches its time limit keeps nothing", async () => {
    const name = randomUUID();
    const start = Object.values(STARTS).at(-1)(name);
    const result = await (await open()).run(`${start}; sleep 600`, { keepsProcesses: true, timeoutSeconds: 1 });
    expect(result).toMatchObject({ timedOut: true, hasLeftProcesses: false });
    await expect.poll(() => isAlive(name), PATIENCE).toBe(false);
  });

  test("a server does not outlive a Bugteam that is killed", async () => {
    const name = randomUUID();
    const cwd = await folder();
    const { build } = await import("esbuild");
    const contents = `import { createShell } from "./src/platform/shell/shell.ts";
      const settings = { sandbox: "${sandbox}", passEnv: [], toolPaths: [], toolVariables: [] };
      const shell = await createShell({ ...settings, env: process.env, scratch: process.cwd() });
      const options = { cwd: process.cwd(), timeoutSeconds: 60, signal: new AbortController().signal };
      await shell.run(process.env.START, { ...options, keepsProcesses: true });
      console.log("started");`;
    const stdin = { contents, resolveDir: process.cwd() };
    await build({
      stdin,
      bundle: true,
      platform: "node",
      format: "esm",
      packages: "external",
      splitting: true,
      outdir: cwd,
      outExtension: { ".js": ".mjs" },
    });
    const env = { PATH, START: Object.values(STARTS).at(-1)(name) };
    const bugteam = spawn(process.execPath, ["stdin.mjs"], { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
    await once(bugteam.stdout, "data");
    expect(isAlive(name)).toBe(true);
    bugteam.kill("SIGKILL");
    await expect.poll(() => isAlive(name), PATIENCE).toBe(false);
  });
});
