import type { Config } from "../core/config/schema.ts";
import type { Subject } from "./target.ts";

export const hasSignOff = (message: string): boolean => /^Signed-off-by: .+<.+>/im.test(message);

/** Whether a commit without a Signed-off-by line could fail the project's DCO check. */
export function needsSignOff({ signOff }: Config, { trusted, organisation, intent }: Subject): boolean {
  const hasDco = [trusted, organisation].some((tree) => tree?.entry(".github/dco.yml"));
  return signOff ?? (hasDco || intent.commits.some(hasSignOff));
}
