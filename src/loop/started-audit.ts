import { audit } from "../review/audit.ts";
import type { JobContext } from "../review/job-context.ts";
import type { AuditRequest, GateResult } from "../review/request.ts";
import type { Audit } from "../review/result.ts";

/** An audit whose reviewers work while the gate runs. Its validator and its verdict wait for the gate's result. */
export class StartedAudit {
  readonly commit: string;
  private readonly stop = new AbortController();
  private readonly result: Promise<Audit>;
  private giveGateResult: (result: GateResult) => void = () => {};

  constructor(jobContext: JobContext, request: Omit<AuditRequest, "gate">) {
    const signal = AbortSignal.any([jobContext.signal, this.stop.signal]);
    const gate = new Promise<GateResult>((resolve, reject) => {
      this.giveGateResult = resolve;
      this.stop.signal.addEventListener("abort", () => reject(this.stop.signal.reason));
    });
    this.commit = request.change.head;
    this.result = audit({ ...jobContext, signal }, { ...request, gate });
    // Nobody waits for either yet. `finish` reports an error, and `cancel` has no use for one.
    for (const promise of [gate, this.result]) promise.catch(() => {});
  }

  finish(gateResult: GateResult): Promise<Audit> {
    this.giveGateResult(gateResult);
    return this.result;
  }

  async cancel(): Promise<void> {
    this.stop.abort();
    await this.result.catch(() => {});
  }
}
