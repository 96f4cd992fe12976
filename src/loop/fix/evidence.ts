import { needsRepair } from "../../core/findings/origins.ts";
import { testsOf } from "../../gate/failures.ts";
import type { Patch } from "../../gate/proof/patch.ts";
import { type Proof, prove } from "../../gate/proof/prove.ts";
import { byTestId } from "../../gate/results/test-result.ts";
import { runTrial, type Trial, wholeTrial } from "../../gate/trial.ts";
import { unique } from "../../util/collections.ts";
import type { Attempt, Kept } from "./attempt.ts";
import type { FixContext } from "./fixer.ts";
import { checkOldTests, type OldTestsVerdict } from "./guards/old-tests.ts";

/** An attempt, and the runs that the checks ask about. Each run happens once, when a check first needs it. */
export class Evidence {
  private trialRun: Promise<Trial> | undefined;
  private oldTestsRun: Promise<OldTestsVerdict> | undefined;
  private proofRun: Promise<Proof> | undefined;

  constructor(
    readonly context: FixContext,
    readonly attempt: Attempt,
    readonly patch: Patch,
    /** The attempts that this one builds on. */
    readonly earlier: readonly Kept[],
  ) {}

  /** A repair mends what the change broke. The tests that it makes pass are its evidence already. */
  get isRepair(): boolean {
    return needsRepair(this.attempt.finding);
  }

  trial(): Promise<Trial> {
    this.trialRun ??= this.startTrial();
    return this.trialRun;
  }

  /** Whether a test ran before the attempt. */
  async oldTest(): Promise<(id: string) => boolean> {
    const { before } = await this.trial();
    const old = byTestId(testsOf([...this.context.gate.seen, ...before]));
    return (id) => old.has(id);
  }

  async oldTests(): Promise<OldTestsVerdict> {
    const { gate, change, isApproved } = this.context;
    const trial = await this.trial();
    const request = { gate, patch: this.patch, trial, change, isApproved: isApproved(this.attempt.finding) };
    this.oldTestsRun ??= checkOldTests(request);
    return this.oldTestsRun;
  }

  async proof(): Promise<Proof> {
    const { gate } = this.context;
    const { run, before } = await this.trial();
    this.proofRun ??= prove({
      gate,
      patch: this.patch,
      gateRun: run,
      runBefore: before,
      testFile: this.attempt.testFile,
      failingBefore: async () => gate.setAside,
    });
    return this.proofRun;
  }

  private async startTrial(): Promise<Trial> {
    const { gate } = this.context;
    const { patch } = this;
    const request = { gate, patch, testFile: this.attempt.testFile, previous: this.earlier.at(-1)?.trial };
    if (!this.isRepair) return runTrial(request);
    const affected = await gate.affectedBy(patch.after.id, patch.paths);
    await gate.ensureBaseline(patch.before.id, affected);
    return wholeTrial(request, unique([...gate.brokenProjects, ...affected]));
  }
}
