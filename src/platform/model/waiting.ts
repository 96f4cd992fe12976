/** A place where tasks wait for something to change. A waiter leaves when its signal aborts. */
export class WaitingRoom {
  private readonly waiters = new Set<() => void>();

  /** With a `mostMs` above zero, it also wakes after that long. */
  wait(signal: AbortSignal, mostMs = 0): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = () => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        reject(signal.reason);
      };
      const wake = () => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        signal.removeEventListener("abort", leave);
        resolve();
      };
      const timer = mostMs > 0 ? setTimeout(wake, mostMs) : undefined;
      this.waiters.add(wake);
      signal.addEventListener("abort", leave, { once: true });
    });
  }

  wakeAll(): void {
    for (const wake of this.waiters) wake();
  }
}
