import { certainFinding, type Finding } from "../../core/findings/finding.ts";
import type { GateReport } from "../../core/report/schema.ts";
import { failureHeadline, failuresBrief, failuresDetail, someOf } from "../../gate/describe.ts";
import { type Failure, uniqueIds } from "../../gate/failures.ts";
import type { AgentFailure } from "../../platform/model/agent.ts";
import type { JobContext } from "../../review/job-context.ts";
import { digest, prompt } from "../../util/assets.ts";
import { clip } from "../../util/phrases.ts";
import { generalFixer } from "./choose-fixer.ts";
import type { FixContext, Proposal } from "./fixer.ts";
import { readOnlyMatcher } from "./guards/protected-paths.ts";
import { judge } from "./judge.ts";
import { changedTestsNote } from "./label.ts";

export interface RepairOutcome {
  tree: string;
  /** The gate's failure after this round; undefined once it passes. */
  stillFailing: Finding | undefined;
  /** The fixer will not try, so another round is no use. */
  isDeclined: boolean;
  note: string;
  summary?: string;
  failure?: AgentFailure;
}

/** What the change broke, as a finding. */
export function gateFinding(jobContext: JobContext, failures: Failure[], report?: GateReport): Promise<Finding> {
  const [first] = failures;
  const names = first && !failures.some(({ test }) => test) ? failureHeadline(first.run) : someOf(uniqueIds(failures));
  const newFinding = certainFinding("gate", {
    title: clip(`The gate fails: ${names}`, 200),
    severity: "P1",
    category: "gate",
    file: "",
    line: 0,
    excerpt: "",
    why_it_matters: [
      ...(report?.services ?? []),
      `${failuresBrief(failures)}. That does not happen on the base, and no fix can be verified until it is mended.`,
      ...(report?.hints.filter((hint) => !report.services?.includes(hint)) ?? []),
      ...(report?.log ? [`The full log is in ${report.log}.`] : []),
    ].join(" "),
    evidence: [failuresDetail(failures)],
    origin: "gate",
  });
  return jobContext.masker.maskAll({
    id: "gate",
    fingerprint: digest("gate", first?.run.command ?? ""),
    ...newFinding,
  });
}

/** How many rounds are worth trying. An analyzer's fix does the same thing every time. */
export function repairRounds(jobContext: JobContext): number {
  if (generalFixer(jobContext)) return 5;
  return jobContext.config.analyzers.some(({ fix }) => fix) ? 1 : 0;
}

/** One round of mending what the change broke. Rounds build on one another; `origin` is where the first began. */
export async function repair(
  context: FixContext,
  origin: string,
  draft: string,
  failing: Finding,
): Promise<RepairOutcome> {
  const { jobContext, gate } = context;
  const task = { tree: draft, findings: [failing], instructions: prompt("roles/fixer-repair", { ids: failing.id }) };
  const {
    tree,
    results,
    refusals = [],
    failure,
  } = (await generalFixer(jobContext)?.(context, task)) ?? (await analyzerSweep(context, draft));
  const [result] = results;
  const said = [result?.note, ...refusals.map(({ rule, reason }) => `Refused (${rule}): ${reason}`)].filter(Boolean);
  const outcome = (parts: Pick<RepairOutcome, "tree" | "stillFailing">, ...notes: string[]): RepairOutcome => ({
    ...parts,
    isDeclined: false,
    note: jobContext.masker.mask([...notes, ...said].filter(Boolean).join(" ")),
  });
  if (tree === draft || result?.fixed === false) {
    const declined = outcome(
      { tree: draft, stillFailing: failing },
      ...(said.length > 0 ? [] : ["Nothing was changed."]),
    );
    return { ...declined, isDeclined: true, failure };
  }

  const verdict = await judge(context, { finding: failing, start: origin, tree });
  if (verdict.status === "kept") {
    if (verdict.trial) gate.accept(verdict.trial.run);
    const summary = result?.summary && jobContext.masker.mask(result.summary);
    const repaired = { tree: verdict.attempt.tree, stillFailing: undefined };
    return { ...outcome(repaired, changedTestsNote(verdict) ?? ""), summary };
  }
  if (verdict.failures)
    return outcome({ tree, stillFailing: await gateFinding(jobContext, verdict.failures) }, verdict.note);
  const rules = verdict.refusals.map(({ rule }) => rule).join(", ");
  const stillFailing = { ...failing, suggested_fix: jobContext.masker.mask(verdict.note) };
  return outcome({ tree: draft, stillFailing }, `${verdict.note} (${rules})`);
}

async function analyzerSweep({ jobContext, gate, change }: FixContext, start: string): Promise<Proposal> {
  let tree = start;
  const isReadOnly = readOnlyMatcher(jobContext.config.fixer.readOnlyPaths);
  const isKept = (path: string): boolean => !isReadOnly(path) && change.files.some((file) => file.path === path);
  for (const { fix } of jobContext.config.analyzers)
    if (fix) ({ tree } = await gate.runner.edit(tree, fix, {}, isKept));
  return { tree, results: [] };
}
