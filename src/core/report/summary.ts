import { append } from "../../util/collections.ts";
import { compareText, count, grouped, oneLine, shortSha } from "../../util/phrases.ts";
import { type Closure, type Finding, isBlocking, placeOf, type Severity, shownPath } from "../findings/finding.ts";
import type { Verdict } from "../findings/verdict.ts";
import {
  type Approach,
  type Coverage,
  FIX_STATUSES,
  type Fix,
  type GateReport,
  type LoopRecord,
  REJECTIONS,
  type Rejection,
  type Report,
} from "./schema.ts";

/** A model may be configured and still not be asked, so this gives the rule and no advice. */
export const CHECKS_ONLY =
  "checks only: no model reviewed this change. Reviews use the model that BUGTEAM_MODEL names, if any, except for a pin update or with --checks-only.";

export const VERDICT_WORDS: Record<Verdict, string> = {
  ready: "Ready",
  ready_with_fixes: "Needs fixes",
  not_ready: "Not ready",
  incomplete: "Incomplete",
};

export function tally(findings: readonly Finding[]): string {
  const counted = findings.filter((finding) => isBlocking(finding, "P2"));
  return ["P0", "P1", "P2"]
    .map((level) => counted.filter(({ severity }) => severity === level).length + level)
    .join(" / ");
}

export function verdictReason(verdict: Verdict, findings: readonly Finding[], blockOn: Severity): string {
  if (verdict === "incomplete") return "not everything was reviewed, so this is no approval";
  const blocking = findings.filter((finding) => isBlocking(finding, blockOn)).length;
  const others = findings.length - blocking;
  const lead = blocking === 0 ? "no blocking findings" : count(blocking, "blocking finding");
  return others === 0 ? lead : `${lead}, ${others} not blocking`;
}

export function loopLine({ loop, sha, verdict, findings, fixes }: LoopRecord): string {
  const outcomes = FIX_STATUSES.flatMap((status) => {
    const amount = fixes.filter((fix) => fix.status === status).length;
    return amount > 0 ? [`${amount} ${status.replaceAll("_", " ")}`] : [];
  });
  const commit = fixes.find((fix) => fix.commit)?.commit;
  if (commit) outcomes.push(`commit ${shortSha(commit)}`);
  if (verdict === "ready") outcomes.push("clean");
  if (verdict === "incomplete") outcomes.push("incomplete");
  return `Loop ${loop} at ${shortSha(sha)}: ${tally(findings)}${outcomes.length > 0 ? ` → ${outcomes.join(", ")}` : ""}`;
}

export function priceOf(costUsd: number | null): string {
  return costUsd === null ? "unknown price" : `$${costUsd.toFixed(costUsd < 0.1 ? 4 : 2)}`;
}

function spent({
  inputTokens,
  cachedInputTokens,
  outputTokens,
  costUsd,
  calls,
}: Omit<Report["usage"], "byRole">): string {
  if (calls === 0) return "$0.00 (no model calls)";
  const tokens = `${count(inputTokens, "input token")}, ${grouped(cachedInputTokens)} of them cached`;
  return `${priceOf(costUsd)} (${count(calls, "model call")}; ${tokens}; ${count(outputTokens, "output token")})`;
}

export function costLine(usage: Report["usage"]): string {
  return `Cost: ${spent(usage)}`;
}

/** By name, so that the order in which calls finished does not show. */
export function roleUsage({ byRole }: Report["usage"]): [string, Report["usage"]["byRole"][string]][] {
  return Object.entries(byRole)
    .filter(([, { calls }]) => calls > 0)
    .sort(([a], [b]) => compareText(a, b));
}

export function roleCostLines(usage: Report["usage"]): string[] {
  const roles = roleUsage(usage);
  // A single role would only repeat the total.
  return roles.length > 1 ? roles.map(([role, counts]) => `Cost of ${role}: ${spent(counts)}`) : [];
}

/** The depth, then each member and why it joined. Plain text: not yet inert. */
export function teamLines({ depth, team = [], checklists }: Approach): string[] {
  return [
    ...(depth ? [`Depth: ${depth}`] : []),
    ...team.map(({ name, reason, model, source, reviewer = name }) => {
      const details = [model, source !== "built-in" && source, reviewer !== name && `a pass of ${reviewer}`]
        .filter(Boolean)
        .join(", ");
      return oneLine(`${name}${details && ` (${details})`}: ${reason}`);
    }),
    ...(checklists ? [`Checklists: ${checklists.join(", ")}`] : []),
  ];
}

/** The personas' own sections and the plan, leaving out those with nothing to say. Plain text: not yet inert. */
export function approachNotes({ sections = [], plan }: Approach): { title: string; lines: string[] }[] {
  const all = sections.map(({ title, notes }) => ({ title: oneLine(title), lines: notes }));
  if (plan) {
    all.push({
      title: `Plan: ${shownPath(plan.path)}${plan.guessed ? " (guessed from the branch name)" : ""}`,
      lines: plan.requirements.map(
        ({ requirement, status, note }) => `${REQUIREMENT_WORDS[status]}: ${requirement}${note && ` (${note})`}`,
      ),
    });
  }
  return all.filter(({ lines }) => lines.length > 0);
}

const REQUIREMENT_WORDS = { met: "Met", partly_met: "Partly met", not_addressed: "Not addressed" };

/** What a reader should know before believing a finding. */
export function caveats({ validation, disagreements = [], also_at = [] }: Finding): string[] {
  return [
    ...(validation === "unvalidated" ? ["Unvalidated: no validator could confirm this finding."] : []),
    ...(also_at.length > 0 ? [`The same cause shows at ${also_at.map(placeOf).join(", ")}.`] : []),
    ...disagreements.map((disagreement) => `Reviewers disagree on ${disagreement}.`),
  ];
}

/** How a run went, a fact per line. Empty for a lone audit. */
export function runLines(report: Report): string[] {
  if (!report.exit) return [];
  const { files = 0, added = 0, removed = 0 } = report.netChange ?? {};
  const commits = `${shortSha(report.firstCommit)} → ${shortSha(report.lastCommit)}`;
  return [
    `Exit: ${report.exit} after ${count(report.loops.length, "loop")}. ${report.reason ?? ""}`.trim(),
    `Commits: ${commits} (${count(files, "file")} changed, +${added} −${removed})`,
    ...(report.repairs ?? []).map(({ round, commit, note }) =>
      `Gate repair ${round}: ${commit ? `commit ${shortSha(commit)}. ` : ""}${note}`.trim(),
    ),
    ...report.loops.map(loopLine),
  ];
}

const LISTED = 20;

function listed(label: string, lines: string[]): string[] {
  const shown = lines.slice(0, LISTED).map((line) => `${label}: ${line}`);
  return lines.length > LISTED
    ? [...shown, `${label}: ${lines.length - LISTED} more, listed in the JSON report`]
    : shown;
}

export function closureLines(closures: readonly Closure[]): string[] {
  return listed(
    "Closed",
    closures.map(({ id, title, as, reason }) => oneLine(`${id} (${title}), ${as}. ${reason}`)),
  );
}

/** What the gate left out of its judgement, and why it may differ from the user's shell. A fact per line. */
export function gateLines({ setAside, setAsideCount, flaky, hints, services = [], log }: GateReport): string[] {
  const described = ({ test, error }: GateReport["flaky"][number]): string =>
    oneLine(`${test}${error && ` (${error})`}`);
  const shown = setAside.slice(0, LISTED / 2).map(described);
  if (setAsideCount > shown.length) shown.push(`${setAsideCount - shown.length} more`);
  return [
    ...services,
    ...shown.map((line) => `Set aside, as it fails on the base too: ${line}`),
    ...listed("Flaky", flaky.map(described)),
    ...hints.filter((hint) => !services.includes(hint)),
    ...(log ? [`The gate's full log is in ${log}.`] : []),
  ];
}

/** What a reader should know of a fix beyond its note. */
export function fixDetails({ files = [], refusals = [] }: Fix): string[] {
  const rest = files.length > LISTED ? ` and ${files.length - LISTED} more` : "";
  return [
    ...(files.length > 0 ? [`Files: ${files.slice(0, LISTED).map(shownPath).join(", ")}${rest}`] : []),
    ...refusals.map(({ rule, reason }) => `Refused (${rule}): ${reason}`),
  ];
}

const REJECTION_WORDS: Record<Rejection["kind"], string> = {
  malformed: "malformed",
  ungrounded: "not matching the code",
  dismissed: "dismissed earlier",
  low_confidence: "of low confidence",
  protected_path: "against a protected path",
  refuted: "refuted by the validator",
};

function discardedLine(rejections: readonly Rejection[]): string {
  const kinds = REJECTIONS.flatMap((kind) => {
    const amount = rejections.filter((rejection) => rejection.kind === kind).length;
    return amount > 0 ? [`${amount} ${REJECTION_WORDS[kind]}`] : [];
  });
  return `Discarded: ${count(rejections.length, "finding")} (${kinds.join(", ")}); see the JSON report`;
}

/** What the audit did not cover, a fact per line. */
export function coverageLines(coverage: Coverage): string[] {
  const reviewersByReason = new Map<string, string[]>();
  for (const { reviewer, reason } of coverage.failedReviewers) append(reviewersByReason, reason, reviewer);
  return [
    ...[...reviewersByReason].map(([reason, reviewers]) => `Failed (${reviewers.join(", ")}): ${reason}`),
    ...listed(
      "Skipped",
      coverage.skippedFiles.map(({ path, reason }) => `${shownPath(path)} (${reason})`),
    ),
    ...(coverage.rejectedFindings.length > 0 ? [discardedLine(coverage.rejectedFindings)] : []),
    ...listed("Residual risk", coverage.residualRisks),
    ...listed("Testing gap", coverage.testingGaps),
    ...coverage.notes,
  ];
}
