import type { Pacer } from "./pacer.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;
/** A server can keep a dead call open with pings. */
const LONGEST_CALL_MS = 3_600_000;

/** Gives up on a call that has heard nothing for a while. Before its first token, answers to other calls count too. */
export class SilenceWatch {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  hasTimedOut = false;
  private heardAt = Date.now();
  private startedAt: number | undefined;
  private readonly sentAt = Date.now();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly limitMs: number,
    private readonly pacer: Pacer,
  ) {
    this.check();
  }

  heard(): void {
    this.heardAt = this.pacer.lastActivity = Date.now();
  }

  started(): void {
    this.startedAt ??= Date.now();
  }

  /** A response that was left half read would hold its connection open. */
  stop(isHalfRead: boolean): void {
    clearTimeout(this.timer);
    if (isHalfRead) this.controller.abort();
  }

  private check(): void {
    const latest = this.startedAt ? this.heardAt : Math.max(this.heardAt, this.pacer.lastActivity);
    const endsAt = (this.startedAt ?? this.sentAt) + Math.max(LONGEST_CALL_MS, this.limitMs);
    const leftMs = Math.min(latest + this.limitMs, endsAt) - Date.now();
    this.hasTimedOut = leftMs <= 0;
    if (this.hasTimedOut) this.controller.abort();
    else this.timer = setTimeout(() => this.check(), Math.min(leftMs, MAX_TIMER_MS));
  }
}
