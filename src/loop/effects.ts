import { type Finding, isBlocking } from "../core/findings/finding.ts";
import { isRequirement } from "../core/findings/origins.ts";
import type { GateReport } from "../core/report/schema.ts";
import { gateLines, loopLine } from "../core/report/summary.ts";
import { assess, projectsOfChange, withLaterResults } from "../gate/assessment.ts";
import type { Gate } from "../gate/gate.ts";
import { gateCommands } from "../gate/plan/lines.ts";
import type { Change } from "../platform/git/change.ts";
import { patchDigest } from "../platform/git/revert.ts";
import type { AgentFailure } from "../platform/model/agent.ts";
import type { Budget } from "../platform/model/spending.ts";
import { gateRunLines } from "../review/checks-run.ts";
import type { JobContext } from "../review/job-context.ts";
import { relatedFilesIn } from "../review/related-repositories.ts";
import type { AuditRequest } from "../review/request.ts";
import { count, shortSha } from "../util/phrases.ts";
import { commitMessage } from "./commit-message.ts";
import { hasApproval, mayFix } from "./fix/choose-fixer.ts";
import { fix } from "./fix/fix.ts";
import { type FixContext, fixContext } from "./fix/fixer.ts";
import { gateFinding, repair } from "./fix/repair.ts";
import { type Effect, type Ending, type Event, isWideAudit, type State } from "./machine.ts";
import { previousAuditOf } from "./previous-audit.ts";
import { needsSignOff } from "./sign-off.ts";
import { StartedAudit } from "./started-audit.ts";
import type { Target } from "./target.ts";

type EffectOf<Kind> = Extract<Effect, { do: Kind }>;

/** Carries out what the state machine asks for. It decides nothing about what comes next. */
export class Effects {
  private assessed: GateReport | undefined;
  private repairSummary: string | undefined;
  /** The audit that runs beside the gate. */
  private early: StartedAudit | undefined;

  constructor(
    private readonly jobContext: JobContext,
    private readonly target: Target & Pick<FixContext, "plan">,
    private readonly gate: Gate,
    private readonly runId: string,
  ) {}

  async perform(state: State, effect: Exclude<Effect, { do: "finish" }>): Promise<Event> {
    switch (effect.do) {
      case "gate":
        return this.assess(state);
      case "repair":
        return this.repair(state, effect);
      case "audit":
        return this.audit(state);
      case "publish":
        await this.target.publisher?.audited(effect.audit, await this.changeAt(state));
        return { was: "published" };
      case "fix":
        return this.fix(state, effect);
      case "commit":
        return this.commit(state, effect);
      case "reply":
        this.jobContext.log(loopLine(effect.record));
        await this.target.publisher?.fixed(effect.record);
        return { was: "replied" };
    }
  }

  readonly mayFix = (finding: Finding): boolean => {
    const { plan, approved } = this.target;
    return (
      (plan !== undefined && isRequirement(finding)) ||
      mayFix(this.jobContext, finding, approved?.has(finding.fingerprint))
    );
  };

  private changeAt({ head }: State): Promise<Change> {
    return this.target.subject.changeAt(head.commit);
  }

  /** What the gate has shown so far. Undefined if there is none, or it has not run. */
  get gateReport(): GateReport | undefined {
    return this.assessed && withLaterResults(this.assessed, this.gate);
  }

  private async assess(state: State): Promise<Event> {
    const { jobContext, gate } = this;
    if (!gate.exists) return { was: "gated", failing: undefined };
    const { mergeBase } = await this.changeAt(state);
    await this.dropEarlyAudit();
    if (state.loops.length < jobContext.config.loop.maxLoops) {
      const running = gateCommands(await projectsOfChange(gate, state.head.tree, mergeBase));
      this.early = await this.startAudit(state, { running });
    }
    const { broken, problem, report } = await assess(gate, state.head.tree, mergeBase);
    this.assessed = report;
    if (problem) return { was: "gated", failing: undefined, problem: jobContext.masker.mask(problem) };
    return { was: "gated", failing: broken.length > 0 ? await gateFinding(jobContext, broken, report) : undefined };
  }

  private async fixContext(state: State): Promise<FixContext> {
    const { jobContext, gate } = this;
    const { subject, approved } = this.target;
    const related = await subject.relatedRepositories?.();
    return fixContext({
      jobContext,
      gate,
      change: await this.changeAt(state),
      intent: subject.intent,
      trusted: subject.trusted,
      related,
      plan: this.target.plan,
      relatedFiles: relatedFilesIn(related),
      isApproved: ({ fingerprint }) => hasApproval(jobContext, approved?.has(fingerprint)),
    });
  }

  private async repair(state: State, { round, draft, failing }: EffectOf<"repair">): Promise<Event> {
    this.jobContext.log(`${failing.title}; repair round ${round}`);
    const outcome = await repair(await this.fixContext(state), state.head.tree, draft, failing);
    const { tree, stillFailing, isDeclined, note, failure } = outcome;
    this.repairSummary = outcome.summary;
    return { was: "repaired", tree, failing: stillFailing, isDeclined, note, halt: this.haltFor(failure) };
  }

  /** Ends an audit that was begun beside the gate, and whose commit is no longer the one to audit. */
  async dropEarlyAudit(): Promise<void> {
    await this.early?.cancel();
    this.early = undefined;
  }

  private async startAudit(state: State, gateSoFar: AuditRequest["gateSoFar"]): Promise<StartedAudit> {
    const change = await this.changeAt(state);
    const { subject, publisher } = this.target;
    const previous = previousAuditOf(state, this.target.previous);
    this.jobContext.log(`Loop ${(previous?.loop ?? 0) + 1}: auditing ${shortSha(change.head)}`);
    await publisher?.auditing(change.head);
    const { runner } = this.gate;
    return new StartedAudit(this.jobContext, {
      change,
      background: subject,
      runner,
      installedIn: runner.directory,
      tests: this.jobContext.config.reproduce === false ? undefined : this.gate,
      gateSoFar,
      previous,
      isWide: isWideAudit(state),
    });
  }

  private async audit(state: State): Promise<Event> {
    if (this.early?.commit !== state.head.commit) await this.dropEarlyAudit();
    const started = this.early ?? (await this.startAudit(state, { finished: gateRunLines(this.gate) }));
    this.early = undefined;
    const { gateReport } = this;
    const notes = gateReport && !state.gateProblem ? gateLines(gateReport) : [];
    const result = await started.finish({ failing: state.failing, problem: state.gateProblem, notes });
    // The share that reviewers had to leave is there for fixing, so the run ends only if there is nothing to fix.
    const { admission, config } = this.jobContext;
    const hasWork = result.findings.some((finding) => isBlocking(finding, config.blockOn) && this.mayFix(finding));
    return { was: "audited", audit: result, halt: this.haltFor(undefined, hasWork ? undefined : admission.shortOf) };
  }

  private async fix(state: State, { findings }: EffectOf<"fix">): Promise<Event> {
    const unmet = findings.filter(isRequirement).length;
    if (unmet > 0) this.jobContext.log(`Implementing ${count(unmet, "requirement")}`);
    if (findings.length > unmet) this.jobContext.log(`Fixing ${count(findings.length - unmet, "finding")}`);
    await this.target.publisher?.fixing(findings.length);
    const { tree, fixes, failure } = await fix(await this.fixContext(state), state.head.tree, findings);
    return { was: "fixed", tree, fixes, halt: this.haltFor(failure) };
  }

  private async commit(state: State, { tree, fixes }: EffectOf<"commit">): Promise<Event> {
    const { subject, branch, publisher } = this.target;
    const parent = state.head.commit;
    const stamp = { runId: this.runId, patch: await patchDigest(subject.repository, parent, tree) };
    const message = commitMessage(stamp, state.open, fixes, this.repairSummary);
    const draft = { parent, tree, message, signOff: needsSignOff(this.jobContext.config, subject) };
    const loop = state.loops.at(-1);
    await publisher?.committing(draft, loop && { ...loop, fixes });
    const outcome = await branch.append(draft);
    const commit = "commit" in outcome ? outcome.commit : outcome.overtakenBy;
    if (publisher && "commit" in outcome) this.jobContext.log(`Pushed ${shortSha(commit)}`);
    await this.gate.runner.moveHead(commit);
    const head = { commit, tree: await subject.repository.treeIdOf(commit) };
    return { was: "commit" in outcome ? "committed" : "overtaken", head, fixes };
  }

  private haltFor(failure?: AgentFailure, shortOf?: Budget): Ending | undefined {
    if (failure?.kind === "setup") return { exit: "error", reason: failure.reason };
    const limit = this.jobContext.spending.exhausted ?? shortOf;
    const { maxCostUsd, maxTokens } = this.jobContext.config.loop;
    const named =
      limit === "cost"
        ? `cost limit of $${maxCostUsd} (--max-cost)`
        : `limit of ${count(maxTokens, "token")} (loop.maxTokens)`;
    return limit && { exit: "cap_reached", limit, reason: `The ${named} was reached.` };
  }
}
