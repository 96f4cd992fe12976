import { CommanderError } from "commander";
import { explain } from "../util/errors.ts";
import { printable } from "../util/printable.ts";
import { createProgram } from "./program.ts";
import type { Terminal } from "./terminal.ts";

/** Runs one command line. Whatever goes wrong ends as a message and an exit status. */
export async function runCli(terminal: Terminal, args: readonly string[]): Promise<void> {
  try {
    await createProgram(terminal).parseAsync(args, { from: "user" });
  } catch (error) {
    const isUsage = error instanceof CommanderError;
    terminal.setStatus(isUsage && error.exitCode === 0 ? 0 : 2);
    if (isUsage) return;
    const { maskerFor } = await import("../review/runtime.ts");
    const detail = terminal.env.BUGTEAM_DEBUG && error instanceof Error ? `\n${error.stack}` : "";
    terminal.progress(`bugteam: ${printable(maskerFor(terminal.env).mask(explain(error) + detail))}`);
  }
}
