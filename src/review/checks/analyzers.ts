import type { Analyzer } from "../../core/config/schema.ts";
import { certainFinding, type NewFinding } from "../../core/findings/finding.ts";
import { runAnalyzer } from "../../gate/analyzer.ts";
import type { CommandRunner } from "../../gate/commands.ts";
import type { Diagnostic } from "../../gate/sarif.ts";
import type { ChangedFile } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { excerptAt } from "../ground.ts";
import type { JobContext } from "../job-context.ts";
import type { AuditRequest } from "../request.ts";
import { type Contribution, failure } from "../result.ts";
import type { Scope } from "../scope.ts";

export interface AnalyzerRun {
  name: string;
  contribution: Contribution;
}

/** Runs the configured analyzers in turn. */
export async function runAnalyzers(
  { config }: JobContext,
  { runner, change }: AuditRequest,
  { checked }: Scope,
): Promise<AnalyzerRun[]> {
  if (checked.length === 0) return [];
  const runs: AnalyzerRun[] = [];
  for (const analyzer of config.analyzers) {
    const { name } = analyzer;
    const notRun = {
      newFindings: [],
      notes: [`The analyzer ${name} did not run: this change's code may not be run here.`],
    };
    runs.push({ name, contribution: runner ? await analyze(runner, analyzer, change.tree, checked) : notRun });
  }
  return runs;
}

/** What an analyzer reports on the changed lines. */
async function analyze(
  runner: CommandRunner,
  analyzer: Analyzer,
  tree: Tree,
  files: readonly ChangedFile[],
): Promise<Contribution> {
  let outcome = await runAnalyzer(runner, tree.id, analyzer);
  if ("problem" in outcome) outcome = await runAnalyzer(runner, tree.id, analyzer);
  if ("problem" in outcome) return failure(analyzer.name, { kind: "failed", reason: outcome.problem });
  const { diagnostics } = outcome;
  const stray = diagnostics.find(({ file }) => isMisplaced(file, tree, files));
  if (stray && !diagnostics.some(({ file }) => tree.entry(file))) {
    const reason = `It reports on ${stray.file}, which is not in the repository. Make it print paths relative to the repository's root.`;
    return failure(analyzer.name, { kind: "failed", reason });
  }
  const byFile = new Map<string, Diagnostic[]>();
  for (const diagnostic of diagnostics) append(byFile, diagnostic.file, diagnostic);
  const perFile = files.map(async (file) => {
    const reported = byFile.get(file.path);
    if (!reported) return [];
    const added = linesWithSign(file.hunks, "+");
    const lines = splitLines((await tree.read(file.path)) ?? "");
    return reported
      .filter(({ line, endLine }) => added.some(({ newLine }) => line === 0 || (newLine >= line && newLine <= endLine)))
      .map((diagnostic) => toNewFinding(analyzer, diagnostic, lines));
  });
  return { newFindings: (await Promise.all(perFile)).flat() };
}

/** A tool run in a container or a subfolder names a changed file by a longer or a shorter path. */
function isMisplaced(reported: string, tree: Tree, files: readonly ChangedFile[]): boolean {
  if (tree.entry(reported)) return false;
  const isTailOf = (tail: string, whole: string): boolean => whole.endsWith(`/${tail}`);
  return files.some(({ path }) => isTailOf(reported, path) || (reported.startsWith("../") && isTailOf(path, reported)));
}

function toNewFinding(analyzer: Analyzer, diagnostic: Diagnostic, lines: string[]): NewFinding {
  const line = Math.max(1, diagnostic.line);
  const endLine = Math.max(line, Math.min(diagnostic.endLine, lines.length));
  return certainFinding(analyzer.name, {
    title: clip(oneLine(diagnostic.message || diagnostic.rule), 200),
    severity: diagnostic.severity,
    category: diagnostic.rule || "lint",
    file: diagnostic.file,
    line,
    end_line: endLine,
    excerpt: excerptAt(lines, line, endLine),
    why_it_matters: `${analyzer.name} reports ${diagnostic.rule || "this"} on a changed line.`,
    evidence: [clip(diagnostic.message, 1000)],
    origin: "analyzer",
    autofix_class: analyzer.fix ? "safe_auto" : "gated_auto",
    owner: analyzer.fix ? "review-fixer" : "downstream-resolver",
  });
}
