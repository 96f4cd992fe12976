import { BugteamError } from "../util/errors.ts";
import { printable } from "../util/printable.ts";
import { stopOnSignals } from "../util/signals.ts";
import { runCli } from "./run-cli.ts";
import type { Terminal } from "./terminal.ts";

// A closed pipe, as after `| head`, must not end a run halfway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

function currentFolder(): string {
  try {
    return process.cwd();
  } catch (cause) {
    throw new BugteamError("The current folder no longer exists.", "Change to another with `cd`.", { cause });
  }
}

const terminal: Terminal = {
  env: { ...process.env },
  get directory() {
    return currentFolder();
  },
  stopSignal: stopOnSignals,
  print: (text) => process.stdout.write(text),
  progress: (line) => process.stderr.write(`${printable(line)}\n`),
  async confirm(question) {
    if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
    const lines = (await import("node:readline/promises")).createInterface({
      input: process.stdin,
      output: process.stderr,
    });
    const answer = await lines.question(`${question} [y/N] `).catch(() => "");
    lines.close();
    return /^y/i.test(answer.trim());
  },
  setStatus: (status) => {
    process.exitCode = status;
  },
};

await runCli(terminal, process.argv.slice(2));
