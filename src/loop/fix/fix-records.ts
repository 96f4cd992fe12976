import type { Finding } from "../../core/findings/finding.ts";
import type { Fix, Refusal } from "../../core/report/schema.ts";
import { unique } from "../../util/collections.ts";
import type { Rejection } from "./attempt.ts";
import { type Candidate, resultFor } from "./candidate.ts";
import type { Label } from "./label.ts";

/** What has become of each finding in one pass. */
export class FixRecords {
  private readonly fixes = new Map<string, Fix>();

  of(findings: readonly Finding[]): Fix[] {
    return findings.flatMap(({ id }) => this.fixes.get(id) ?? []);
  }

  declined({ id }: Finding, note: string, refusals?: readonly Refusal[]): void {
    this.record({ id, status: "could_not_address", commit: null, note }, refusals);
  }

  rejected({ claimed, proposal }: Candidate, rejection: Rejection): void {
    const turnedDown = proposal.refusals ?? [];
    const rules = unique(turnedDown.map(({ reason }) => `It broke a rule: ${reason}`));
    // A fixer whose edits were refused did try to change something, so the refusal alone is the reason.
    const isEmptiedByRefusal = rules.length > 0 && rejection.refusals.some(({ rule }) => rule === "must_change_code");
    const note = (isEmptiedByRefusal ? rules : [rejection.note, ...rules]).join(" ");
    const refusals = isEmptiedByRefusal ? turnedDown : [...turnedDown, ...rejection.refusals];
    for (const { id } of claimed) this.record({ id, status: "rejected", commit: null, note }, refusals);
  }

  kept(candidate: Candidate, label: Label): void {
    const { claimed, proposal } = candidate;
    for (const finding of claimed) {
      const said = resultFor(proposal, finding)?.note.replace(/(?<=[^.!?])$/, ".");
      const note = [said, label.note].filter(Boolean).join(" ");
      const summary = summaryOf(candidate, finding);
      this.record({ id: finding.id, commit: null, ...label, note, summary }, proposal.refusals);
    }
  }

  private record(fix: Fix, refused: readonly Refusal[] = []): void {
    const earlier = this.fixes.get(fix.id);
    const byReason = new Map([...(earlier?.refusals ?? []), ...refused].map((one) => [one.reason, one]));
    // Giving up after a rejection leaves the rejection as the more telling reason.
    const told = earlier?.status === "rejected" && fix.status === "could_not_address" ? earlier : fix;
    this.fixes.set(fix.id, { ...told, ...(byReason.size > 0 && { refusals: [...byReason.values()] }) });
  }
}

/** The first sentence of a note can stand in for a summary, unless it only says that something was done. */
export function summaryOf({ proposal, assignment }: Candidate, finding: Finding): string | undefined {
  const { summary, note = "" } = resultFor(proposal, finding) ?? {};
  if (summary) return summary;
  const [sentence = ""] = note.split(/(?<=[.!?])\s/);
  return !assignment.isAnalyzer && sentence.split(" ").length > 2 ? sentence : undefined;
}
