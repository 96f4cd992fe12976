import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { explain, Stopped } from "../util/errors.ts";
import type { Services } from "./services.ts";
import { type Job, LANES, type Lane } from "./store/queue.ts";

/** The job must end here, and whoever holds it next carries on. */
class Interrupted extends Stopped {}

/** A job in a worker's hands. */
export interface Lease {
  job: Job;
  signal: AbortSignal;
  abort(reason: Stopped): void;
  /** It can follow a stop, which the signal then keeps as its reason. */
  interruption?: Interrupted;
  /** Set by the job, to hear that its pull request's head may have moved. */
  onMoved?(): Promise<void>;
  /** From here on the job only waits, and its slot is free for another. */
  rest(): void;
  /** The job works again, and counts as taking a slot. */
  wake(): void;
}

/** Whether the work itself is to end. After a restart it goes on, in other hands. */
export function isStopped({ signal }: Lease): boolean {
  return signal.aborted && !(signal.reason instanceof Interrupted);
}

const IDLE_MS = 500;
/** How many times as long as a fruitless look at the queue took, the next one waits. */
const REST_PER_LOOK = 10;
const HEARTBEAT_MS = 1000;
const GRACE_MS = 20_000;

/** Runs jobs until the App stops. `perform` gives the reason if the job failed. */
export class Worker {
  private readonly leases = new Map<Lease, { done: Promise<void>; isResting: boolean }>();

  constructor(
    private readonly services: Services,
    private readonly perform: (lease: Lease) => Promise<string | undefined>,
  ) {}

  async run(): Promise<void> {
    await Promise.all(LANES.map((lane) => this.serve(lane)));
    // Work under way gets time to finish. What only waits is handed on at once.
    const interrupt = (lease: Lease): void => lease.abort(new Interrupted("The App is restarting."));
    for (const [lease, { isResting }] of this.leases) if (isResting) interrupt(lease);
    const timer = setTimeout(() => [...this.leases.keys()].forEach(interrupt), GRACE_MS);
    await Promise.all([...this.leases.values()].map(({ done }) => done));
    clearTimeout(timer);
  }

  /** Installations take turns, and none gets a lane's last slot while it holds all the others. */
  private async serve(lane: Lane): Promise<void> {
    const { queue, settings, runtime, warn } = this.services;
    const served = new Set<number>();
    while (!runtime.signal.aborted) {
      const busy = [...this.leases].flatMap(([{ job }, { isResting }]) =>
        job.lane === lane && !isResting ? [job.installation] : [],
      );
      const greedy = busy.length === settings.concurrency - 1 && new Set(busy).size === 1 ? busy.slice(0, 1) : [];
      const next = async (): Promise<Job | undefined> => {
        const job = await queue.take(lane, [...served, ...greedy]);
        if (job || served.size === 0) return job;
        served.clear();
        return queue.take(lane, greedy);
      };
      const started = performance.now();
      const job = busy.length < settings.concurrency ? await next().catch(warn) : undefined;
      if (job) {
        served.add(job.installation);
        this.begin(job);
      } else {
        const waiting = new AbortController();
        const { signal } = waiting;
        const news = Promise.race([sleep(IDLE_MS, undefined, { signal }), once(queue, "added", { signal })]);
        // In a burst, looking again after every delivery would leave the database no time to store them.
        await Promise.all([news, sleep(Math.min(IDLE_MS, (performance.now() - started) * REST_PER_LOOK))]);
        waiting.abort();
      }
    }
  }

  private begin(job: Job): void {
    const controller = new AbortController();
    const state = { done: Promise.resolve(), isResting: false };
    const lease: Lease = {
      job,
      signal: controller.signal,
      abort(reason) {
        if (reason instanceof Interrupted) lease.interruption = reason;
        controller.abort(reason);
      },
      rest: () => {
        state.isResting = true;
        if (this.services.runtime.signal.aborted) lease.abort(new Interrupted("The App is restarting."));
      },
      wake: () => {
        state.isResting = false;
      },
    };
    this.leases.set(lease, state);
    state.done = this.work(lease)
      .catch(this.services.warn)
      .finally(() => {
        this.leases.delete(lease);
        this.services.queue.emit("added");
      });
  }

  private async work(lease: Lease): Promise<void> {
    const { queue, log, metrics, runtime, warn } = this.services;
    const { job } = lease;
    const { id, kind, pull, installation } = job;
    const beat = async (): Promise<void> => {
      const signal = await queue.heartbeat(job);
      if (signal === "lost") lease.abort(new Interrupted("The job was taken over or removed."));
      if (signal === "stop") lease.abort(new Stopped("A person stopped the run."));
      if (signal === "moved") await lease.onMoved?.();
    };
    const timer = setInterval(() => void beat().catch(warn), HEARTBEAT_MS);
    metrics.waited.observe((Date.now() - job.created_at.getTime()) / 1000);
    const stopClock = metrics.took.startTimer({ kind });
    try {
      const problem = await this.perform(lease).catch((error: unknown) => runtime.masker.mask(explain(error)));
      if (lease.interruption) return await queue.release(job);
      await queue.finish(job, problem);
      const outcome = problem ? "failed" : "done";
      metrics.jobs.inc({ kind, outcome });
      log.info({ job: id, kind, pull, installation, outcome, seconds: stopClock() }, "job finished");
    } finally {
      clearInterval(timer);
    }
  }
}
