import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { quote } from "../../../src/platform/shell/quote.ts";
import { BugteamError } from "../../../src/util/errors.ts";
import { folder, PATH, shellIn } from "./setup.ts";

const PATIENCE = { timeout: 60_000 };

/** A background child that never ends by itself, and a way to see whether it lives. */
function lingerer() {
  const mark = randomUUID();
  return {
    start: `node -e 'fs.writeFileSync("up", ""); setInterval(() => {}, 1000)' ${mark} & until [ -e up ]; do sleep 0.1; done`,
    isAlive: () => execFileSync("ps", ["-Aww", "-o", "args"], { env: { PATH }, encoding: "utf8" }).includes(mark),
  };
}

describe.each(["off", "auto"] as const)("with the sandbox %s", (sandbox) => {
  const open = () => shellIn({}, { sandbox });

  test("gives the status, standard output, and both streams without colours", async () => {
    const result = await (await open()).run(String.raw`cat; printf '\033[31mred\033[0m' >&2; exit 3`, { input: "é" });
    expect(result).toMatchObject({ ok: false, exitCode: 3, timedOut: false, stdout: "é", stdoutTruncated: false });
    expect(["éred", "redé"]).toContain(result.output);
  });

  test("neither unread input nor missing input holds it up", async () => {
    const { run } = await open();
    expect((await run("true", { input: "x".repeat(2_000_000) })).ok).toBe(true);
    expect((await run("cat")).ok).toBe(true);
  });

  test("keeps the two ends of long output", async () => {
    const result = await (await open()).run("echo first; seq 200000; echo last", { maxStdoutBytes: 5 });
    expect(result).toMatchObject({ ok: true, stdout: "first", stdoutTruncated: true });
    expect(result.output).toMatch(/^first\n.*left out.*last\n$/s);
    expect(result.output.length).toBeLessThan(65_536);
  });

  test("stops a command and its children at the time limit", async () => {
    const child = lingerer();
    const result = await (await open()).run(`${child.start}; wait`, { timeoutSeconds: 1 });
    expect(result).toMatchObject({ ok: false, exitCode: null, timedOut: true });
    await expect.poll(child.isAlive, PATIENCE).toBe(false);
  });

  test("ends background children with the command", async () => {
    const child = lingerer();
    expect((await (await open()).run(child.start)).ok).toBe(true);
    await expect.poll(child.isAlive, PATIENCE).toBe(false);
  });

  test("an abort ends the group and rejects with its reason", async () => {
    const { run, cwd } = await open();
    const [child, controller, reason] = [lingerer(), new AbortController(), new Error("cancelled")];
    const running = run(`${child.start}; wait`, { signal: controller.signal });
    await expect.poll(() => existsSync(join(cwd, "up")), PATIENCE).toBe(true);
    expect(child.isAlive()).toBe(true);
    controller.abort(reason);
    await expect(running).rejects.toBe(reason);
    await expect.poll(child.isAlive, PATIENCE).toBe(false);
    await expect(run("touch late", { signal: controller.signal })).rejects.toBe(reason);
    expect(existsSync(join(cwd, "late"))).toBe(false);
  });

  test("a missing folder is an error for the user", async () => {
    const { run, cwd } = await open();
    await expect(run("true", { cwd: join(cwd, "gone") })).rejects.toBeInstanceOf(BugteamError);
  });

  test("shows only the allowed and the named variables", async () => {
    const env = { A: "shown-a", B: "shown-b", C: "hidden", GITHUB_TOKEN: "hidden" };
    const { run } = await shellIn({}, { sandbox, env, passEnv: ["A", "GITHUB_TOKEN"] });
    const { stdout } = await run("env", { passEnv: ["B"] });
    expect(stdout.split("\n")).toEqual(expect.arrayContaining(["A=shown-a", "B=shown-b", "CI=true"]));
    expect(stdout).not.toContain("hidden");
  });
});

test.each<Record<string, string>>([{}, { bwrap: "#!/bin/sh\nexit 1" }])(
  "runs without a working bubblewrap",
  async (bin) => {
    const { shell, run } = await shellIn({}, { env: { PATH: folder(bin) } });
    expect(shell.sandboxed).toBe(false);
    expect((await run("echo hi")).stdout).toBe("hi\n");
  },
);

test("quote makes one word of anything", async () => {
  const words = [...fc.sample(fc.string(), 200), "", "a\nb", "it's", "$HOME", "~", "*"];
  const { stdout } = await (await shellIn()).run(`printf '%s\\0' ${words.map(quote).join(" ")}`);
  expect(stdout.split("\0").slice(0, -1)).toEqual(words);
});
