import { tmpdir } from "node:os";
import { resolve } from "node:path";
/** The variables an entry point was started with. Only the entry points read them from the process. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** A hosted runner's /tmp is memory with a quota, and its RUNNER_TEMP is on the disk. */
export function temporaryFolder(env: Environment): string {
  return resolve(env.TMPDIR || env.RUNNER_TEMP || tmpdir());
}
