import type { Conversation } from "../pull-request/conversation.ts";
import type { Runtime } from "../review/job-context.ts";
import { Stopped } from "../util/errors.ts";
import { asksToStop } from "./stop-request.ts";

const RUN_POLL_MS = 15_000;
/** A lone audit looks only a few times, so that its requests stay few however long it takes. */
const AUDIT_POLLS_MS = [45_000, 180_000];

/** `/bugteam stop` reaches another process than the one it is meant for, so a job watches the pull request for it. */
export class StopWatch {
  readonly runtime: Runtime;
  private readonly controller = new AbortController();
  private readonly seen: Set<string>;
  private timer: NodeJS.Timeout | undefined;
  private isOver = false;

  /** A stop given after `since`, while the job was still waiting, counts too. */
  constructor(
    runtime: Runtime,
    private readonly conversation: Conversation,
    since: string | undefined,
  ) {
    this.runtime = { ...runtime, signal: AbortSignal.any([runtime.signal, this.controller.signal]) };
    const old = this.conversation.pullState.comments.filter(
      ({ createdAt }) => !since || Date.parse(createdAt) <= Date.parse(since),
    );
    this.seen = new Set(old.map(({ id }) => id));
  }

  /** Looks through the pull request as it was last read. */
  async look(): Promise<void> {
    for (const text of this.conversation.pullState.comments) {
      const { id, author } = text;
      if (this.seen.has(id)) continue;
      if (await asksToStop(this.conversation, text)) this.controller.abort(new Stopped(`${author} stopped the run.`));
      this.seen.add(id);
    }
  }

  async during<T>(mode: "audit" | "run", work: () => Promise<T>): Promise<T> {
    const poll = (turn: number): void => {
      const wait = mode === "run" ? RUN_POLL_MS : AUDIT_POLLS_MS[turn];
      if (wait === undefined || this.isOver) return;
      this.timer = setTimeout(async () => {
        // A failed look is made up for by the next.
        await this.conversation
          .refresh()
          .then(() => this.look())
          .catch(() => {});
        poll(turn + 1);
      }, wait);
    };
    await this.look();
    poll(0);
    try {
      return await work();
    } finally {
      this.isOver = true;
      clearTimeout(this.timer);
    }
  }
}
