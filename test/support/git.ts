import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, openSync, readFileSync, readSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { quote } from "../../src/platform/shell/quote.ts";

interface Call {
  cwd: string;
  env: Record<string, string | undefined>;
  input?: string | Buffer;
}

/** Forking a large process takes longer than most git commands, so one small shell starts them all. */
function startShell() {
  const directory = mkdtempSync(join(tmpdir(), "bugteam-git-"));
  execFileSync("mkfifo", ["orders", "statuses"], { cwd: directory });
  const loop = `while read -r _; do (. ./command) <input >stdout 2>stderr; echo $?; done <orders >statuses; rm -rf "$PWD"`;
  spawn("/bin/sh", ["-c", loop], { cwd: directory, env: {}, stdio: "ignore" }).unref();
  const at = (name: string) => join(directory, name);
  return { at, orders: openSync(at("orders"), "w"), statuses: openSync(at("statuses"), "r") };
}

let shell: ReturnType<typeof startShell> | undefined;

/** Like `spawnSync("git", …)`, with exactly `env`. */
export function gitSync(args: string[], { cwd, env, input = "" }: Call) {
  shell ??= startShell();
  const { at, orders, statuses } = shell;
  const settings = Object.entries(env).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${quote(value)}`,
  );
  // Overwriting a file makes some file systems flush it.
  for (const name of ["command", "input", "stdout", "stderr"]) rmSync(at(name), { force: true });
  writeFileSync(at("command"), `cd ${quote(cwd)} && ${settings.join(" ")} exec git ${args.map(quote).join(" ")}`);
  writeFileSync(at("input"), input);
  writeSync(orders, "\n");
  const answer = Buffer.alloc(8);
  const status = Number.parseInt(answer.toString("latin1", 0, readSync(statuses, answer)), 10);
  return { status, stdout: readFileSync(at("stdout")), stderr: readFileSync(at("stderr")) };
}
