/** A place where tasks wait for something to change. A waiter leaves when its signal aborts. */
export class WaitingRoom {
  private readonly waiters = new Set<() => void>();

  wait(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = () => {
        this.waiters.delete(wake);
        reject(signal.reason);
      };
      const wake = () => {
        signal.removeEventListener("abort", leave);
        resolve();
      };
      this.waiters.add(wake);
      signal.addEventListener("abort", leave, { once: true });
    });
  }

  wakeAll(): void {
    for (const wake of this.waiters) wake();
    this.waiters.clear();
  }
}

/** Limits how many pieces of work run at once. */
export class Slots {
  private readonly room = new WaitingRoom();
  private free: number;

  constructor(count: number) {
    this.free = Math.max(1, count);
  }

  async use<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    while (this.free < 1) await this.room.wait(signal);
    this.free--;
    try {
      return await work();
    } finally {
      this.free++;
      this.room.wakeAll();
    }
  }
}
