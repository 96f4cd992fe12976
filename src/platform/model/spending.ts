import { randomBytes } from "node:crypto";
import type { Role } from "./agent.ts";
import type { Tokens } from "./tokens.ts";
import { WaitingRoom } from "./waiting.ts";

export interface UsageCounts {
  /** All input, cached included. */
  inputTokens: number;
  cachedInputTokens: number;
  outputTokens: number;
  /** Null once any call's price is unknown. */
  costUsd: number | null;
  calls: number;
}

export interface Usage extends UsageCounts {
  byRole: Partial<Record<Role, UsageCounts>>;
}

export interface SpendingLimits {
  maxCostUsd: number;
  /** Applies in place of the cost limit, to calls whose price is unknown. */
  maxTokens: number;
}

/** What a call costs, in US dollars. */
export type Price = (tokens: Tokens) => number;

export interface PlannedCall {
  role: Role;
  price: Price | undefined;
  inputTokens: number;
  /** The part of the input that will be read from a cache. */
  cachedTokens?: number;
  outputTokens: number;
}

export interface Reservation {
  /** The output limit that the call must keep to. */
  outputTokens: number;
  /** Call exactly once, whatever became of the call. */
  settle(used: Tokens): void;
}

export type Budget = "cost" | "tokens";

/** A budget that other jobs draw on too. */
export interface SharedBudget {
  describe(unit: Budget): string;
  /** Sets `amount` aside and gives the way to settle it, or undefined if there is not enough. */
  take(unit: Budget, amount: number): Promise<((used: number) => Promise<void>) | undefined>;
}

/** With less room than this, a call would only be paid for and cut off. */
export const USEFUL_OUTPUT_TOKENS = 1024;

/** Counts what model calls use, and keeps them within the limits even when they run in parallel. */
export class Spending {
  /** Tells this running total from those of other jobs. */
  readonly id = randomBytes(6).toString("hex");
  readonly left: Record<Budget, number>;
  private readonly inFlight: Record<Budget, Set<{ amount: number }>> = { cost: new Set(), tokens: new Set() };
  private readonly room = new WaitingRoom();
  private total = noUsage();
  private byRole: Usage["byRole"] = {};
  /** The limit that first turned a call away. */
  exhausted: Budget | undefined;
  private isSharedSpent = false;
  private sharedHolds = 0;

  constructor(
    readonly limits: SpendingLimits,
    private readonly shared?: SharedBudget,
  ) {
    this.left = { cost: limits.maxCostUsd, tokens: limits.maxTokens };
  }

  /** The limit that a call with or without a price runs into. */
  describeLimit(hasPrice: boolean): string {
    if (this.shared && this.isSharedSpent) return this.shared.describe(hasPrice ? "cost" : "tokens");
    return hasPrice ? `cost limit of $${this.limits.maxCostUsd}` : `limit of ${this.limits.maxTokens} tokens`;
  }

  usage(): Usage {
    return structuredClone({ ...this.total, byRole: this.byRole });
  }

  /** Sets the call's worst case aside. Undefined when the call cannot be afforded. */
  async reserve(call: PlannedCall, signal: AbortSignal): Promise<Reservation | undefined> {
    const budget = call.price ? "cost" : "tokens";
    const inFlight = this.inFlight[budget];
    const fits = (output: number) =>
      worstCase(call, output) <= [...inFlight].reduce((left, held) => left - held.amount, this.left[budget]);

    // Calls rarely use their worst case, so there is usually room again once they settle.
    while (inFlight.size > 0 && !fits(call.outputTokens)) await this.room.wait(signal);
    const outputTokens = largest(call.outputTokens, fits);
    if (outputTokens < Math.min(USEFUL_OUTPUT_TOKENS, call.outputTokens)) {
      this.exhausted ??= budget;
      return undefined;
    }

    const held = { amount: worstCase(call, outputTokens) };
    inFlight.add(held);
    const release = (): void => {
      inFlight.delete(held);
      this.room.wakeAll();
    };
    const settleShared = await this.takeShared(budget, held.amount, signal).catch((error: unknown) => {
      release();
      throw error;
    });
    if (!settleShared) {
      release();
      return undefined;
    }
    const settle = (used: Tokens) => {
      release();
      const cost = call.price?.(used) ?? null;
      settleShared(cost ?? used.input + used.output);
      this.left[budget] -= cost ?? used.input + used.output;
      this.total = add(this.total, used, cost);
      this.byRole[call.role] = add(this.byRole[call.role] ?? noUsage(), used, cost);
    };
    return { outputTokens, settle };
  }

  private async takeShared(
    unit: Budget,
    amount: number,
    signal: AbortSignal,
  ): Promise<((used: number) => void) | undefined> {
    if (!this.shared) return () => {};
    for (;;) {
      const heldBefore = this.sharedHolds;
      const settle = await this.shared.take(unit, amount);
      if (settle) {
        this.sharedHolds++;
        return (used) =>
          void settle(used).then(() => {
            this.sharedHolds--;
            this.room.wakeAll();
          });
      }
      if (this.sharedHolds > 0) await this.room.wait(signal);
      else if (heldBefore === 0) break;
    }
    this.isSharedSpent = true;
    this.exhausted ??= unit;
    return undefined;
  }
}

/** Input that is not read from the cache may be written to it, which is the dearest kind. */
export function worstCase(
  { price, inputTokens: input, cachedTokens = 0 }: Omit<PlannedCall, "outputTokens">,
  output: number,
): number {
  const cacheRead = Math.floor(Math.min(cachedTokens, input));
  return price ? price({ input, cacheRead, cacheWrite: input - cacheRead, output }) : input + output;
}

/** Searched for, not solved, because prices come in tiers. */
function largest(limit: number, fits: (value: number) => boolean): number {
  if (fits(limit)) return limit;
  let [low, high] = [0, limit];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (fits(middle)) low = middle;
    else high = middle;
  }
  return low;
}

function noUsage(): UsageCounts {
  return { inputTokens: 0, cachedInputTokens: 0, outputTokens: 0, costUsd: 0, calls: 0 };
}

function add(counts: UsageCounts, used: Tokens, cost: number | null): UsageCounts {
  return {
    inputTokens: counts.inputTokens + used.input,
    cachedInputTokens: counts.cachedInputTokens + used.cacheRead,
    outputTokens: counts.outputTokens + used.output,
    costUsd: counts.costUsd === null || cost === null ? null : counts.costUsd + cost,
    calls: counts.calls + 1,
  };
}
