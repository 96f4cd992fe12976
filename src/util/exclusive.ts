import { AsyncLocalStorage } from "node:async_hooks";
import pLimit from "p-limit";

/** A lock for asynchronous work. Work that holds the lock may ask for it again. */
export class Exclusive {
  private readonly isHeld = new AsyncLocalStorage<boolean>();
  private readonly queue = pLimit(1);

  run<T>(work: () => Promise<T>): Promise<T> {
    if (this.isHeld.getStore()) return work();
    return this.queue(() => this.isHeld.run(true, work));
  }
}
