import { priceOf } from "../core/report/summary.ts";
import { type Activities, type Activity, duration } from "../util/activity.ts";
import { clip, oneLine } from "../util/phrases.ts";

/** Somewhere that shows lines until they are replaced. */
export type LiveArea = (lines: readonly string[]) => void;

interface Running {
  label: string;
  detail: string;
  since: number;
}

const LIVE_MS = 250;
const PLAIN_MS = 30_000;

/** Shows what is running, for how long, and the cost so far: live where there is a terminal, and else as a line now and then. */
export class Progress implements Activities {
  private readonly running = new Set<Running>();
  private readonly meters: (() => number | null)[] = [];
  private timer: NodeJS.Timeout | undefined;
  private dueAt = 0;
  /** Carried over a pause, so that a run of short steps gets its line too. */
  private timeLeft: number | undefined;

  constructor(private readonly output: { log(line: string): void; mask(text: string): string; live?: LiveArea }) {}

  meter(cost: () => number | null): void {
    this.meters.push(cost);
  }

  begin(label: string): Activity {
    const entry = { label: clip(oneLine(this.output.mask(label)), 120), detail: "", since: Date.now() };
    this.running.add(entry);
    if (!this.timer) this.showIn(this.timeLeft);
    return {
      update: (detail) => {
        entry.detail = detail;
      },
      end: () => {
        this.running.delete(entry);
        if (this.running.size > 0) return void (this.output.live && this.show());
        clearTimeout(this.timer);
        this.timeLeft = Math.max(0, this.dueAt - Date.now());
        this.timer = undefined;
        this.output.live?.([]);
      },
    };
  }

  private showIn(delay = this.output.live ? LIVE_MS : PLAIN_MS): void {
    this.dueAt = Date.now() + delay;
    this.timer = setTimeout(() => {
      this.show();
      this.showIn();
    }, delay).unref();
  }

  private show(): void {
    const costs = this.meters.map((cost) => cost());
    const total = costs.includes(null) ? null : costs.reduce<number>((sum, cost) => sum + (cost ?? 0), 0);
    const cost = total === 0 ? [] : [`Cost so far: ${priceOf(total)}`];
    const facts = ({ since, detail }: Running): string =>
      [duration((Date.now() - since) / 1000), detail].filter(Boolean).join(", ");
    const { live, log } = this.output;
    // In a narrow terminal the end of a line is cut off, so the time comes first.
    if (live)
      live([...[...this.running].map((one) => `  [${facts(one)}] ${one.label}`), ...cost.map((line) => `  ${line}`)]);
    else
      log(
        [`Still running: ${[...this.running].map((one) => `${one.label} (${facts(one)})`).join("; ")}`, ...cost].join(
          ". ",
        ),
      );
  }
}
