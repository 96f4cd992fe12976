import { CommanderError } from "commander";
import { BugteamError, explain } from "../util/errors.ts";
import { printable } from "../util/printable.ts";
import { createProgram } from "./program.ts";

const env = { ...process.env };

// A closed pipe, as after `| head`, must not end a run halfway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

function currentFolder(): string {
  try {
    return process.cwd();
  } catch (cause) {
    throw new BugteamError("The current folder no longer exists.", "Change to another with `cd`.", { cause });
  }
}

try {
  await createProgram({
    env,
    directory: currentFolder(),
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
  }).parseAsync();
} catch (error) {
  const isUsage = error instanceof CommanderError;
  process.exitCode = isUsage && error.exitCode === 0 ? 0 : 2;
  if (!isUsage) {
    const { maskerFor } = await import("../review/runtime.ts");
    const detail = env.BUGTEAM_DEBUG && error instanceof Error ? `\n${error.stack}` : "";
    process.stderr.write(`bugteam: ${printable(maskerFor(env).mask(explain(error) + detail))}\n`);
  }
}
