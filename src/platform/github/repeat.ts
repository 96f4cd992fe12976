import { setTimeout as sleep } from "node:timers/promises";
import { isFailure } from "./failure.ts";

export const TRIES = 3;
/** A write that timed out may still be on its way into GitHub's store. */
export const SETTLING_MS = 500;

/** Writes again while the outcome is unknown. Unless a repeat is harmless, `find` must look for what was stored. */
export async function repeat<T>(write: () => Promise<T>, find?: () => Promise<T | undefined>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await write();
    } catch (error) {
      if (!isFailure(error, "uncertain")) throw error;
      await sleep(SETTLING_MS * tries);
      const stored = await find?.();
      if (stored !== undefined) return stored;
      if (tries === TRIES) throw error;
    }
  }
}
