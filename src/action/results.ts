import { mkdtemp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import * as core from "@actions/core";
import { isBlocking, isMinor } from "../core/findings/finding.ts";
import { inertMarkdown } from "../core/report/inert.ts";
import { render } from "../core/report/render.ts";
import { exitStatus, type Report } from "../core/report/schema.ts";
import { verdictReason } from "../core/report/summary.ts";
import type { Outcome } from "../slash-commands/adapter.ts";
import { clip } from "../util/phrases.ts";
import { printable } from "../util/printable.ts";
import type { ActionSettings } from "./settings.ts";

/** GitHub drops a summary of more than 1 MiB, and a character can take three bytes. */
const MAX_SUMMARY = 330_000;

/** The runner obeys `::command::` and `##[command]` in the log, and these lines can quote the change. */
export function logLine(line: string): void {
  core.info(
    printable(line)
      .replace(/^(\s*):(?=:)/gm, "$1: ")
      .replaceAll("##[", "## ["),
  );
}

export async function writeSummary(env: ActionSettings["env"], markdown: string): Promise<void> {
  if (env.GITHUB_STEP_SUMMARY) await core.summary.addRaw(clip(markdown, MAX_SUMMARY), true).write();
}

export function fail(message: string, status: 1 | 2): void {
  core.error(printable(message));
  process.exitCode = status;
}

/** GitHub shows ten errors and ten warnings of a step, and the gravest findings come first. Minor ones stay in the summary. */
function annotate({ findings, blockOn }: Report): void {
  for (const finding of findings.filter((finding) => !isMinor(finding))) {
    const { severity, title, why_it_matters, file, line, end_line } = finding;
    const place = { file: file ?? undefined, startLine: line ?? undefined, endLine: end_line ?? undefined };
    const write = isBlocking(finding, blockOn) ? core.error : core.warning;
    write(printable(why_it_matters || title), { ...place, title: printable(clip(`${severity}: ${title}`, 200)) });
  }
}

export async function deliver({ env, tempDirectory, isSoftFail }: ActionSettings, outcome: Outcome): Promise<void> {
  const { reports, message } = outcome;
  core.setOutput("pending", outcome.isPending ?? false);
  if (message) logLine(message);
  // With several pull requests, the outputs speak of the one that fared worst.
  const [report] = reports.toSorted((a, b) => exitStatus(b) - exitStatus(a));
  if (report) {
    const path = join(await mkdtemp(join(tempDirectory, "bugteam-report-")), "report.json");
    await writeFile(path, render(reports, "json"));
    core.setOutput("exit", report.exit ?? "");
    core.setOutput("verdict", report.verdict);
    core.setOutput("report", path);
    logLine(render(reports, "text"));
    const status = exitStatus(report);
    const standing = `${report.verdict}: ${verdictReason(report.verdict, report.findings, report.blockOn)}.`;
    for (const warning of report.warnings ?? []) core.warning(warning);
    if (!report.checkFailed && report.verdict !== "ready") annotate(report);
    // Nobody can turn a failed job green, whereas a dismissal turns the check.
    const isLeftToCheck =
      isSoftFail && reports.every((one) => exitStatus(one) === 0 || (exitStatus(one) === 1 && one.checkFailed));
    if (status !== 0 && !isLeftToCheck) fail(report.failed ? (report.reason ?? standing) : standing, status);
  } else if (outcome.failed) {
    core.setOutput("exit", "error");
    core.setOutput("verdict", "incomplete");
  }
  if (outcome.failed) fail(message ?? "Not every pull request could be worked on.", 2);
  await writeSummary(env, report ? render(reports, "markdown") : inertMarkdown(message ?? ""));
}
