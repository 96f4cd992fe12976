import { type Budget, type PlannedCall, type Spending, worstCase } from "./spending.ts";
import { WaitingRoom } from "./waiting.ts";

type NextStep = Omit<PlannedCall, "outputTokens">;

/** A task's claim on the budget, from its start to its end. */
export interface Allowance {
  /** Whether the task must submit now, so that it and the others that have begun can finish. */
  isShort(next: NextStep): boolean;
  release(): void;
}

/** What a step that reasons usually writes, and what its tools usually return. */
const USUAL_OUTPUT_TOKENS = 3000;
const USUAL_RESULT_TOKENS = 2000;
const USUAL_STEPS = 3;

const unitOf = ({ price }: NextStep): Budget => (price ? "cost" : "tokens");

function usualCost(next: NextStep, steps: number): number {
  const later = { ...next, cachedTokens: next.inputTokens, inputTokens: next.inputTokens + USUAL_RESULT_TOKENS };
  return worstCase(next, USUAL_OUTPUT_TOKENS) + (steps - 1) * worstCase(later, USUAL_OUTPUT_TOKENS);
}

/** Lets tasks begin in the order in which they ask, and only while the budget can see them through. */
export class Admission {
  /** The limit that turned a reviewer away, though the share for later work was still there. */
  shortOf: Budget | undefined;
  private kept: Record<Budget, number> = { cost: 0, tokens: 0 };
  private hasReviewer = false;
  private readonly running = new Set<{ unit: Budget; needs: number }>();
  private readonly queue: object[] = [];
  private readonly room = new WaitingRoom();

  constructor(private readonly spending: Spending) {}

  /** At the start of an audit: reviewers may not plan on this share of what is left. */
  keepForLater(share: number): void {
    const { cost, tokens } = this.spending.left;
    this.kept = { cost: cost * share, tokens: tokens * share };
    [this.hasReviewer, this.shortOf] = [false, undefined];
  }

  async admit(first: NextStep, signal: AbortSignal): Promise<Allowance | undefined> {
    const unit = unitOf(first);
    const isReviewer = first.role === "reviewer";
    const claim = { unit, needs: usualCost(first, USUAL_STEPS) };
    const others = () => [...this.running].filter((other) => other !== claim && other.unit === unit);
    const free = (): number =>
      others().reduce((left, { needs }) => left - needs, this.spending.left[unit] - (isReviewer ? this.kept[unit] : 0));

    this.queue.push(claim);
    try {
      while (this.queue[0] !== claim || (others().length > 0 && free() < claim.needs)) await this.room.wait(signal);
    } finally {
      this.queue.splice(this.queue.indexOf(claim), 1);
      this.room.wakeAll();
    }
    // Alone, a task needs only a step. The first reviewer and all later work go ahead with whatever there is.
    if (isReviewer && this.hasReviewer && free() < usualCost(first, 1)) {
      this.shortOf ??= unit;
      return undefined;
    }
    this.hasReviewer ||= isReviewer;
    this.running.add(claim);
    return {
      isShort: (next) => {
        claim.needs = usualCost(next, 1);
        return free() < usualCost(next, 2);
      },
      release: () => {
        this.running.delete(claim);
        this.room.wakeAll();
      },
    };
  }
}
