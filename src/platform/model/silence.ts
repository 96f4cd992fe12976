import type { Pacer } from "./pacer.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;
/** A model that thinks sends only pings, and so does a server that keeps a dead call open. */
const PATIENCE_WITH_PINGS = 6;

/** Gives up on a call that has heard nothing for a while. Before its first token, the tokens of other calls count too. */
export class SilenceWatch {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  hasTimedOut = false;
  private byteAt = Date.now();
  private tokenAt = Date.now();
  private hasStarted = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly limitMs: number,
    private readonly pacer: Pacer,
  ) {
    this.check();
  }

  heardByte(): void {
    this.byteAt = Date.now();
  }

  heardToken(): void {
    this.hasStarted = true;
    this.tokenAt = this.pacer.lastActivity = Date.now();
  }

  /** A response that was left half read would hold its connection open. */
  stop(isHalfRead: boolean): void {
    clearTimeout(this.timer);
    if (isHalfRead) this.controller.abort();
  }

  private check(): void {
    const tokenAt = Math.max(this.tokenAt, this.hasStarted ? 0 : this.pacer.lastActivity);
    const endsAt = Math.min(
      Math.max(this.byteAt, tokenAt) + this.limitMs,
      tokenAt + this.limitMs * PATIENCE_WITH_PINGS,
    );
    const leftMs = endsAt - Date.now();
    this.hasTimedOut = leftMs <= 0;
    if (this.hasTimedOut) this.controller.abort();
    else this.timer = setTimeout(() => this.check(), Math.min(leftMs, MAX_TIMER_MS));
  }
}
