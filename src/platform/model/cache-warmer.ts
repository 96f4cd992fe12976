import { WaitingRoom } from "./waiting.ts";

/** A little under the shortest cache lifetime, which is five minutes. */
const WARM_MS = 270_000;

/** A prefix is readable only once a response to it has started, so one call goes ahead of the others. */
export class CacheWarmer {
  private readonly warmUntil = new Map<string, number>();
  private readonly warming = new Map<string, WaitingRoom>();

  isWarm(prefix: string): boolean {
    return Date.now() < (this.warmUntil.get(prefix) ?? 0);
  }

  /** `call` reports its first token through `started`. If it ends without one, the others go all the same. */
  async send<Result>(
    prefix: string,
    signal: AbortSignal,
    call: (started: () => void) => Promise<Result>,
  ): Promise<Result> {
    const markWarm = () => void this.warmUntil.set(prefix, Date.now() + WARM_MS);
    if (this.isWarm(prefix)) return call(markWarm);

    const ahead = this.warming.get(prefix);
    if (ahead) {
      await ahead.wait(signal);
      return call(markWarm);
    }

    const room = new WaitingRoom();
    this.warming.set(prefix, room);
    const release = () => {
      if (this.warming.get(prefix) === room) this.warming.delete(prefix);
      room.wakeAll();
    };
    try {
      return await call(() => {
        markWarm();
        release();
      });
    } finally {
      release();
    }
  }
}
