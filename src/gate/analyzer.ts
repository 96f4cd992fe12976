import type { Analyzer } from "../core/config/schema.ts";
import type { CommandRunner } from "./commands.ts";
import { failureBrief } from "./describe.ts";
import { type Diagnostic, parseSarif } from "./sarif.ts";

const MAX_SARIF_BYTES = 64 * 1024 * 1024;

/** Everything the analyzer reports on `tree`. Linters exit with an error when they find something, so that is no failure. */
export async function runAnalyzer(
  runner: CommandRunner,
  tree: string,
  analyzer: Analyzer,
): Promise<{ diagnostics: Diagnostic[] } | { problem: string }> {
  const result = await runner.run(tree, analyzer.command, { maxStdoutBytes: MAX_SARIF_BYTES });
  if (result.isSetup) return { problem: `Set-up failed: ${failureBrief(result)}. Check gate.setup.` };
  const diagnostics = result.timedOut ? undefined : parseSarif(result.stdout, runner.directory);
  if (!diagnostics)
    return { problem: `No usable SARIF on standard output: ${failureBrief(result)}. Check its command.` };
  // A tool that crashed may still print an empty log. Status 1 also stands for results that were all suppressed.
  const hasCrashed =
    diagnostics.length === 0 && !result.ok && !(result.exitCode === 1 && /"ruleId"/.test(result.stdout));
  return hasCrashed ? { problem: `It failed and reported nothing: ${failureBrief(result)}.` } : { diagnostics };
}
