import { z } from "zod";
import { byPriority, type Finding, isBlocking, type Severity } from "../../core/findings/finding.ts";
import type { Verdict } from "../../core/findings/verdict.ts";
import type { Report } from "../../core/report/schema.ts";
import { clip, count, oneLine } from "../../util/phrases.ts";

/** What can stand between a pull request and its merge, in the order in which to deal with it. */
export const BLOCKER_KINDS = {
  conflict: { label: "Conflict", nextStep: "Merge the base branch in, and push." },
  failed: { label: "Job failed", nextStep: "Remove the cause, then comment `/bugteam review`." },
  findings: { label: "Findings", nextStep: "Comment `/bugteam` to fix them, or dismiss them with a reason." },
  incomplete: { label: "Incomplete", nextStep: "Comment `/bugteam review` to audit again." },
  cycle: { label: "Cycle", nextStep: "Remove a `Depends-On` line." },
  lostSibling: { label: "Sibling", nextStep: "Restore the sibling, or remove its `Depends-On` line." },
  sibling: { label: "Sibling", nextStep: "Comment `/bugteam merge` to merge the set in order." },
  pin: { label: "Pin", nextStep: "Update the pin after its release. `/bugteam merge` does so where it can." },
} satisfies Record<string, { label: string; nextStep: string }>;
export type BlockerKind = keyof typeof BLOCKER_KINDS;
export const KINDS = Object.keys(BLOCKER_KINDS) as BlockerKind[];

/** The words for each blocker of one pull request. Kinds that a later version wrote are left out. */
export const blockersSchema = z.record(z.string(), z.string());

/** News about some kinds. Words set a blocker, null lifts it, and a kind that is absent stays as it was. */
export type BlockerNews = Partial<Record<BlockerKind, string | null>>;

const LONGEST_WORDS = 300;

export function withNews(blockers: Record<string, string>, news: BlockerNews): Record<string, string> {
  const updated: Record<string, string> = {};
  for (const kind of KINDS) {
    const words = news[kind] === undefined ? blockers[kind] : news[kind];
    if (words) updated[kind] = clip(oneLine(words), LONGEST_WORDS);
  }
  return updated;
}

interface Audit {
  verdict: Verdict;
  findings: readonly Finding[];
  blockOn: Severity;
}

/** A finished audit also ends the failure of an earlier job. */
export function auditNews({ verdict, findings, blockOn }: Audit): BlockerNews {
  const blocking = findings.filter((finding) => isBlocking(finding, blockOn)).sort(byPriority);
  const [worst] = blocking;
  const news: BlockerNews = { failed: null, findings: null, incomplete: null };
  if (worst) {
    const lead = blocking.length === 1 ? ":" : ". The worst is";
    news.findings = `${count(blocking.length, "blocking finding")}${lead} ${worst.severity}, ${worst.title}`;
  } else if (verdict === "incomplete") news.incomplete = "Part of the change was not reviewed.";
  else if (verdict !== "ready") news.findings = "The review has more blocking findings than it could list.";
  return news;
}

/** A job that failed may have seen nothing, so it lifts no blocker. */
export function reportNews(report: Report): BlockerNews {
  const news = auditNews(report);
  if (!report.failed) return news;
  return { failed: report.reason || "The job could not be done.", findings: news.findings ?? undefined };
}

interface Sibling {
  pull: string;
  state: string;
}

/** `needs` are the members that must merge first. */
export function siblingNews(pull: string, needs: readonly Sibling[], cycle: readonly string[] | null): BlockerNews {
  if (cycle?.includes(pull))
    return { cycle: `These depend on each other: ${cycle.join(" → ")}`, lostSibling: null, sibling: null };
  const named = (...states: string[]): string[] =>
    needs.filter(({ state }) => states.includes(state)).map((need) => need.pull);
  const lost = [
    ...named("closed").map((name) => `Depends on ${name}, which was closed without merging.`),
    ...named("unreadable").map((name) => `Depends on ${name}, which Bugteam cannot read.`),
  ];
  const awaited = named("open", "draft");
  return {
    cycle: null,
    lostSibling: lost.join(" ") || null,
    sibling: awaited.length > 0 ? `Waits for ${awaited.join(", ")}` : null,
  };
}
