import { setTimeout as sleep } from "node:timers/promises";
import type { Runtime } from "../../review/job-context.ts";
import { BugteamError } from "../../util/errors.ts";

const LONGEST_WAIT_MS = 2 * 3_600_000;

/** Looks again and again, less often as time passes, until `look` gives something. */
export async function waitFor<T>(
  { signal, log }: Runtime,
  what: string | (() => string),
  look: (turn: number) => Promise<T | undefined>,
): Promise<T> {
  let said: string | undefined;
  for (let turn = 0, waited = 0; waited < LONGEST_WAIT_MS; turn++) {
    const found = await look(turn);
    if (found !== undefined) return found;
    const now = typeof what === "string" ? what : what();
    if (now !== said) log(`Waiting for ${now}`);
    said = now;
    const waitMs = Math.min(30_000, 500 * 1.5 ** turn);
    await sleep(waitMs, undefined, { signal }).catch(() => signal.throwIfAborted());
    waited += waitMs;
  }
  throw new BugteamError(`Two hours passed in waiting for ${said}.`, "Merge again to carry on.");
}
