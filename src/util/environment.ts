import { tmpdir } from "node:os";
import { resolve } from "node:path";
/** The variables an entry point was started with. Only the entry points read them from the process. */
export type Environment = Readonly<Record<string, string | undefined>>;

export function temporaryFolder(env: Environment): string {
  return resolve(env.TMPDIR || tmpdir());
}
