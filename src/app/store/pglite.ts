import { existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { setFlagsFromString } from "node:v8";
import { PGlite } from "@electric-sql/pglite";
import { BugteamError, messageOf } from "../../util/errors.ts";

/** The defaults would grow to hold 128 MB of pages in memory, and a gigabyte of log on disk. */
const SETTINGS = ["shared_buffers = 16MB", "max_wal_size = 64MB", "min_wal_size = 32MB"];

/** A new database is made aside and then moved, so that a kill during the first start leaves no half of one. */
export async function openPglite(directory: string): Promise<PGlite> {
  // Optimising the WebAssembly costs more time and memory than these small queries win back.
  setFlagsFromString("--liftoff-only");
  try {
    if (!existsSync(directory)) {
      const draft = `${directory}.new`;
      await rm(draft, { recursive: true, force: true });
      await (await PGlite.create(draft)).close();
      await rename(draft, directory);
    }
    return await PGlite.create(directory, { postgresqlconf: SETTINGS });
  } catch (error) {
    throw new BugteamError(
      `Cannot open the database in ${directory}: ${messageOf(error)}.`,
      "Restore it from a backup, or move it away: the state of pull requests is on GitHub.",
    );
  }
}
