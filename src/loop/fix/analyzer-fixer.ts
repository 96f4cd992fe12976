import type { Analyzer } from "../../core/config/schema.ts";
import type { Finding } from "../../core/findings/finding.ts";
import { locate } from "../../core/findings/locate.ts";
import { runAnalyzer } from "../../gate/analyzer.ts";
import { failureBrief } from "../../gate/describe.ts";
import type { Diagnostic } from "../../gate/sarif.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { splitLines } from "../../util/decode.ts";
import { declineAll, type Fixer } from "./fixer.ts";

/** An analyzer's own `fix` command. Such commands sweep the repository, so only the findings' files are kept. */
export function analyzerFixer(analyzer: Analyzer, command: string): Fixer {
  return async ({ gate: { runner }, repository }, task) => {
    const files = new Set(task.findings.map(({ file }) => file));
    const { result, tree } = await runner.edit(task.tree, command, {}, (path) => files.has(path));
    if (tree === task.tree)
      return declineAll(task, result.ok ? `\`${command}\` changed nothing.` : `${failureBrief(result)}.`);
    const after = await runAnalyzer(runner, tree, analyzer);
    if ("problem" in after) return declineAll(task, `${analyzer.name} could not confirm the fix. ${after.problem}`);
    const fixedTree = await repository.tree(tree);
    const results = task.findings.map(async (finding) => {
      const remains = await isStillReported(finding, task.findings, after.diagnostics, fixedTree);
      const note = remains ? `${analyzer.name} still reports it after \`${command}\`.` : `${analyzer.name} fixed it.`;
      return { id: finding.id, fixed: !remains, note };
    });
    return { tree, results: await Promise.all(results) };
  };
}

async function isStillReported(
  finding: Finding,
  all: Finding[],
  diagnostics: Diagnostic[],
  tree: Tree,
): Promise<boolean> {
  const sameRule = diagnostics.filter(
    ({ file, rule }) => file === finding.file && (rule || "lint") === finding.category,
  );
  const span = locate(splitLines((await tree.read(finding.file)) ?? ""), finding.excerpt, finding.line);
  if (span) return sameRule.some(({ line }) => line === 0 || (line >= span.line && line <= span.endLine));
  // The line was rewritten, perhaps for another rule. Edits for other findings shift it by a line or so each.
  const drift = all.filter(({ file, line }) => file === finding.file && line < finding.line).length;
  return sameRule.some(({ line }) => Math.abs(line - finding.line) <= drift);
}
