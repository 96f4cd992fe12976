import pLimit from "p-limit";
import type { Finding } from "../../core/findings/finding.ts";
import type { Fix } from "../../core/report/schema.ts";
import { runTooShort, timeForFixers } from "../../gate/time-limits.ts";
import type { AgentFailure } from "../../platform/model/agent.ts";
import { type Kept, type Rejection, rejected } from "./attempt.ts";
import { type Assignment, type Candidate, nextTries, propose, resultFor } from "./candidate.ts";
import { analyzerFixers, generalFixer } from "./choose-fixer.ts";
import { checkAll, type Fault, findCulprit } from "./final-check.ts";
import { FixRecords, summaryOf } from "./fix-records.ts";
import type { FixContext } from "./fixer.ts";
import { judge } from "./judge.ts";
import { type FinalRun, labelFor } from "./label.ts";
import { rebase } from "./rebase.ts";
import { judgeWithTest, withoutRefusedPlacement, withoutRefusedTest } from "./reproduced.ts";

export interface FixOutcome {
  /** The starting tree with exactly the attempts that were kept. */
  tree: string;
  fixes: Fix[];
  /** Set when the model could not be used, or the budget ran out. */
  failure?: AgentFailure;
}

const FIXERS_AT_ONCE = 4;
const OUT_OF_TIME = "The fixer was stopped, to leave time for the checks before loop.maxMinutes is reached.";

/** One pass: analyzers fix their own findings, the fixer gets each other finding, and then the whole checks run. */
export async function fix(context: FixContext, start: string, findings: Finding[]): Promise<FixOutcome> {
  const pass = new FixPass(context, start);
  try {
    await pass.run(findings);
  } catch (error) {
    if (!context.jobContext.signal.aborted) throw error;
    // Running out of time must not cost the attempts that have already held up.
    pass.endEarly();
    if (pass.tree === start) throw error;
  }
  const fixes = await context.jobContext.masker.maskAll(pass.records.of(findings));
  return { tree: pass.tree, fixes, failure: pass.failure };
}

interface Pending {
  candidate: Candidate;
  kept: Kept;
}

/** Fixers work side by side. Their attempts are judged in turn, each on top of those that were kept before it. */
class FixPass {
  readonly records = new FixRecords();
  failure: AgentFailure | undefined;
  /** The attempts that have passed the whole checks. */
  private readonly checked: Pending[] = [];
  /** Those on top of them, which have passed only their own and their related tests. */
  private pending: Pending[] = [];
  /** Stops the fixers while there is still time for the whole checks. */
  private readonly timeIsUp: AbortSignal;

  constructor(
    private readonly context: FixContext,
    private readonly start: string,
  ) {
    const { gate } = context;
    const seconds = timeForFixers(gate.seen, (gate.wholeChecks.deadline - Date.now()) / 1000);
    this.timeIsUp =
      seconds === undefined ? new AbortController().signal : AbortSignal.timeout(Math.ceil(seconds * 1000));
  }

  get tree(): string {
    return this.held.at(-1)?.kept.attempt.tree ?? this.start;
  }

  private get held(): Pending[] {
    return [...this.checked, ...this.pending];
  }

  async run(findings: Finding[]): Promise<void> {
    const { jobContext } = this.context;
    for (const { fixer, owns } of analyzerFixers(jobContext)) {
      const own = findings.filter(owns);
      if (own.length > 0) await this.attempt({ fixer, findings: own, isAnalyzer: true });
    }
    const fixer = generalFixer(jobContext);
    const unassigned = new Set(fixer ? findings : []);
    // The whole checks may turn down an analyzer's attempt, whose findings then go to the fixer.
    const nextFindings = (): Finding[] => [...unassigned].filter((finding) => !this.holdsFixFor(finding));
    do {
      const next = nextFindings();
      for (const finding of next) unassigned.delete(finding);
      if (fixer) await this.attemptAll(next.map((finding) => ({ fixer, findings: [finding] })));
      await this.checkPending();
    } while (nextFindings().length > 0);
  }

  /** Lets the related tests decide, where the run's time is up before the whole checks are. */
  endEarly(): void {
    const unfinished = [runTooShort("The whole gate", this.context.jobContext.config)];
    this.keepPending({ steps: [], unfinished });
  }

  private holdsFixFor(finding: Finding): boolean {
    return this.held.some(({ candidate }) => candidate.claimed.includes(finding));
  }

  private async attemptAll(assignments: Assignment[]): Promise<void> {
    // An outside agent works in the one worktree, so each gets its turn there.
    if (this.context.jobContext.config.fixer.command) {
      for (const assignment of assignments) await this.attempt(assignment);
      return;
    }
    const limit = pLimit(FIXERS_AT_ONCE);
    const proposals = assignments.map((assignment) => limit(() => this.ask(assignment)));
    const allEnded = Promise.allSettled(proposals);
    try {
      for (const proposal of proposals) await this.take(await proposal);
    } finally {
      await allEnded;
    }
  }

  private async attempt(assignment: Assignment): Promise<void> {
    await this.take(await this.ask(assignment));
  }

  /** Undefined if no fixer can work any more. */
  private async ask(assignment: Assignment): Promise<Candidate | undefined> {
    const { failure } = this;
    if (failure?.kind === "setup" || failure?.kind === "budget") {
      for (const finding of assignment.findings) this.records.declined(finding, `The fixer failed: ${failure.reason}`);
      return undefined;
    }
    const candidate = await this.proposeInTime(assignment);
    if (!candidate) {
      for (const finding of assignment.findings) this.records.declined(finding, OUT_OF_TIME);
      return undefined;
    }
    const { proposal, claimed } = candidate;
    this.failure = proposal.failure ?? this.failure;
    for (const finding of assignment.findings.filter((one) => !claimed.includes(one))) {
      const note = resultFor(proposal, finding)?.note || "The fixer gave no reason.";
      this.records.declined(finding, note, proposal.refusals);
    }
    return candidate;
  }

  private async proposeInTime(assignment: Assignment): Promise<Candidate | undefined> {
    const { context, timeIsUp } = this;
    const signal = AbortSignal.any([context.jobContext.signal, timeIsUp]);
    const limited = { ...context, jobContext: { ...context.jobContext, signal } };
    try {
      return await propose(limited, assignment, this.tree, this.earlierFixes());
    } catch (error) {
      if (context.jobContext.signal.aborted || !timeIsUp.aborted) throw error;
      return undefined;
    }
  }

  private earlierFixes(): string[] {
    return this.held.flatMap(({ candidate, kept }) =>
      candidate.claimed.map((one) => `${one.id}: ${summaryOf(candidate, one) ?? "fixed"} (${kept.files.join(", ")})`),
    );
  }

  /** Judges a candidate on top of what is held. If its edits collide with that, its fixer starts again from there. */
  private async take(candidate: Candidate | undefined): Promise<void> {
    if (!candidate?.attempt) return;
    const { context, tree: start } = this;
    const tree = await rebase(context.repository, candidate.attempt, start, candidate.given?.home);
    if (!tree) return this.attempt(candidate.assignment);

    const attempt = { ...candidate.attempt, start, tree };
    const rebased = { ...candidate, attempt };
    const earlier = this.held.map(({ kept }) => kept);
    const result = candidate.given
      ? await judgeWithTest(context, attempt, earlier, candidate.given, candidate.uncommittedTest)
      : await judge(context, attempt, earlier);
    if (result.status === "rejected") return this.reject(rebased, result);
    this.pending.push({ candidate: rebased, kept: result });
  }

  private async reject(candidate: Candidate, rejection: Rejection): Promise<void> {
    this.records.rejected(candidate, rejection);
    const withoutTest = await withoutRefusedTest(this.context, candidate, rejection);
    if (withoutTest) return this.take({ ...candidate, ...withoutTest });
    for (const assignment of nextTries(candidate.assignment, rejection.detail)) await this.attempt(assignment);
  }

  /** Runs the whole checks, until they pass or no attempt is left. */
  private async checkPending(): Promise<void> {
    const { gate } = this.context;
    if (!gate.exists) return this.keepPending({ steps: [], unfinished: [] });
    while (this.pending.length > 0) {
      const attempts = this.pending.map(({ kept }) => kept);
      const { run, fault } = await checkAll(gate, attempts);
      if (fault) await this.dropCulprit(fault);
      else {
        gate.accept(run);
        this.keepPending(run);
      }
    }
  }

  /** Drops the attempt at fault, judges the later ones again without it, and gives its fixer the second try. */
  private async dropCulprit(fault: Fault): Promise<void> {
    // None is held while the search lasts, so that a run which ends meanwhile commits nothing past the failure.
    const suspects = this.pending.splice(0);
    const undecided = rejected(`The run ended before the attempt at fault was found. ${fault.rejection.note}`);
    const attempts = suspects.map(({ kept }) => kept);
    const index = await findCulprit(attempts, fault).catch((error: unknown) => {
      for (const { candidate } of suspects) this.records.rejected(candidate, undecided);
      throw error;
    });
    this.pending = suspects.slice(0, index);
    const [culprit, ...later] = suspects.slice(index);
    if (culprit) this.records.rejected(culprit.candidate, fault.rejection);
    for (const { candidate } of later) await this.take(candidate);
    if (!culprit) return;
    const given = await withoutRefusedPlacement(this.context, culprit.candidate, culprit.kept, fault.rejection);
    await (given ? this.take({ ...culprit.candidate, given }) : this.reject(culprit.candidate, fault.rejection));
  }

  private keepPending(finalRun: FinalRun): void {
    for (const { candidate, kept } of this.pending) this.records.kept(candidate, labelFor(kept, finalRun));
    this.checked.push(...this.pending.splice(0));
  }
}
