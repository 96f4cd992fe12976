import { fstatSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { BugteamError } from "../util/errors.ts";
import { printable } from "../util/printable.ts";
import { stopOnSignals } from "../util/signals.ts";
import { runCli } from "./run-cli.ts";
import { Screen, wrapped } from "./screen.ts";
import type { Terminal } from "./terminal.ts";

// Optimising a parser takes longer than all the parsing of a usual change.
setFlagsFromString("--wasm-tiering-budget=200000000");

// A closed pipe, as after `| head`, must not end a run halfway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

function currentFolder(): string {
  try {
    return process.cwd();
  } catch (cause) {
    throw new BugteamError("The current folder no longer exists.", "Change to another with `cd`.", { cause });
  }
}

/** As after `2>&1`. */
function hasOneOutput(): boolean {
  const [results, progress] = [fstatSync(1), fstatSync(2)];
  return results.ino !== 0 && results.ino === progress.ino && results.dev === progress.dev;
}

const { stdout, stderr, env } = process;
const screen = stderr.isTTY && env.TERM !== "dumb" && !env.CI ? new Screen(stderr) : undefined;
const isOneStream = screen ? stdout.isTTY : hasOneOutput();
const said = new Set<string>();
const fitted = (text: string): string => (screen ? wrapped(text, stderr.columns || 80) : text);

function write(stream: NodeJS.WriteStream, text: string): void {
  if (screen) screen.above(() => stream.write(text));
  else stream.write(text);
}

function printAfterProgress(text: string): void {
  const lines = text.split("\n").filter((line) => !line || !said.has(line));
  write(stdout, `${said.size > 0 ? "\n" : ""}${fitted(lines.join("\n"))}`);
}

const terminal: Terminal = {
  env: { ...process.env },
  get directory() {
    return currentFolder();
  },
  stopSignal: stopOnSignals,
  print: (text) => write(stdout, text),
  progress(line) {
    // A repository's name heads its progress, and its report too.
    if (isOneStream && !line.endsWith(":")) said.add(line);
    write(stderr, `${fitted(printable(line))}\n`);
  },
  live: screen?.live,
  printAfterProgress: isOneStream ? printAfterProgress : undefined,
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
