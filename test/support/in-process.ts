import { realpathSync } from "node:fs";
import { runCli } from "../../src/cli/run-cli.ts";
import type { Terminal } from "../../src/cli/terminal.ts";
import { printable } from "../../src/util/printable.ts";
import type { Env, Finished } from "./process.ts";

/** Runs a command line with nobody at the terminal, in `directory` and with exactly `env`. */
export async function runInProcess(args: string[], directory: string, env: Env): Promise<Finished> {
  const finished: Finished = { status: 0, stdout: "", stderr: "" };
  const terminal: Terminal = {
    env: Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined)),
    directory: realpathSync(directory),
    print(text) {
      finished.stdout += text;
    },
    progress(line) {
      finished.stderr += `${printable(line)}\n`;
    },
    confirm: async () => undefined,
    stopSignal: () => new AbortController().signal,
    setStatus(status) {
      finished.status = status;
    },
  };
  await runCli(terminal, args);
  return finished;
}
