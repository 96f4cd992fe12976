import { WaitingRoom } from "./waiting.ts";

/** A server that asks for a longer wait than this is not worth waiting for. */
const MAX_WAIT_MS = 120_000;
/** Limits are per minute, so a server that refuses for longer than that will go on refusing. */
const PATIENCE_MS = 65_000;
const MAX_ROUNDS = 8;

/**
 * Paces all calls to one provider. They share a cool-down after a refusal, and the number in flight is halved then and
 * grows again with each answer. Calls of older tasks go first, so that what was begun gets finished.
 */
export class Pacer {
  /** When any call last got a token. While that goes on, a call that hears nothing is taken to be queued. */
  lastActivity = 0;
  private limit = Number.POSITIVE_INFINITY;
  private inFlight = 0;
  private readonly waiting: number[] = [];
  private readonly room = new WaitingRoom();
  private resumeAt = 0;
  /** The cool-downs since the last answer. */
  private trouble = { rounds: 0, waitedMs: 0, since: 0 };

  /** `rank` orders the waiting calls, and `most` is the caller's own limit. */
  async use<Result>(rank: number, most: number, signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    this.waiting.push(rank);
    try {
      while (
        Date.now() < this.resumeAt ||
        this.inFlight >= Math.min(most, Math.floor(this.limit)) ||
        rank > Math.min(...this.waiting)
      )
        await this.room.wait(signal, this.resumeAt - Date.now());
    } finally {
      this.waiting.splice(this.waiting.indexOf(rank), 1);
      this.room.wakeAll();
    }
    this.inFlight++;
    try {
      return await work();
    } finally {
      this.inFlight--;
      // Later, so that a call which is to be repeated keeps its place.
      setImmediate(() => this.room.wakeAll());
    }
  }

  answered(): void {
    this.limit += 1 / this.limit;
    this.trouble = { ...this.trouble, rounds: 0, waitedMs: 0 };
  }

  /** Call it while still in flight. */
  slowDown(): void {
    this.limit = Math.max(1, Math.min(this.limit, this.inFlight) / 2);
  }

  /** Starts a cool-down, unless one has begun since `sentAt`. Tells whether the call is worth repeating. */
  refused(sentAt: number, askedMs: number | undefined): boolean {
    if (askedMs !== undefined && askedMs > MAX_WAIT_MS) return false;
    const now = Date.now();
    if (now - Math.max(this.resumeAt, this.trouble.since) > PATIENCE_MS)
      this.trouble = { rounds: 0, waitedMs: 0, since: 0 };
    const { rounds, waitedMs, since } = this.trouble;
    if (sentAt < since) {
      this.resumeAt = Math.max(this.resumeAt, now + (askedMs ?? 0));
      return true;
    }
    if (rounds >= MAX_ROUNDS || (rounds >= 3 && waitedMs >= PATIENCE_MS)) return false;
    // A wait that the server named has proved too short if it refuses again.
    const grown = askedMs === undefined ? 500 * 2 ** rounds * (1 + Math.random() / 4) : askedMs * 1.5 ** rounds;
    const waitMs = Math.max(askedMs ?? 0, Math.min(grown, PATIENCE_MS - waitedMs));
    this.slowDown();
    this.resumeAt = Math.max(this.resumeAt, now + waitMs);
    this.trouble = { rounds: rounds + 1, waitedMs: waitedMs + waitMs, since: now };
    return true;
  }
}
