import { join } from "node:path";
import type { z } from "zod";
import { lockDirectory } from "../../platform/shell/lock.ts";
import { BugteamError, messageOf } from "../../util/errors.ts";
import { migrate } from "./migrations.ts";
import type { Database, Sql } from "./sql.ts";

export async function rows<Row>(sql: Sql, row: z.ZodType<Row>, text: string, values: unknown[] = []): Promise<Row[]> {
  return (await sql.executeSql(text, values)).rows.map((found) => row.parse(found));
}

/** Whether a statement with RETURNING touched anything. */
export async function touches(sql: Sql, text: string, values: unknown[] = []): Promise<boolean> {
  return (await sql.executeSql(text, values)).rows.length > 0;
}

/** PostgreSQL holds neither a NUL nor half a surrogate pair. */
export function storable(text: string): string {
  return text.replace(/\0|\p{Surrogate}/gu, "\uFFFD");
}

/** PostgreSQL if there is a URL, else PGlite in the data directory. It comes back migrated. */
export async function openDatabase(
  where: { databaseUrl?: string; dataDirectory: string },
  onError: (error: unknown) => void,
): Promise<Database> {
  const database = await (where.databaseUrl ? onServer(where.databaseUrl, onError) : embedded(where.dataDirectory));
  try {
    await migrate(database);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

async function onServer(connectionString: string, onError: (error: unknown) => void): Promise<Database> {
  const { Pool } = await import("pg");
  const pool = new Pool({ connectionString, connectionTimeoutMillis: 5000 });
  pool.on("error", onError).on("connect", (client) => client.on("error", () => {}));
  await pool.query("select 1").catch((error: unknown) => {
    throw new BugteamError(`Cannot reach the database: ${messageOf(error) || "no connection"}.`, "Check DATABASE_URL.");
  });
  return {
    isEmbedded: false,
    executeSql: (text, values) => pool.query(text, values),
    async transaction(work) {
      const client = await pool.connect();
      let isBroken = false;
      try {
        await client.query("begin");
        const result = await work({ executeSql: (text, values) => client.query(text, values) });
        await client.query("commit");
        return result;
      } catch (error) {
        isBroken = await client.query("rollback").then(
          () => false,
          () => true,
        );
        throw error;
      } finally {
        client.release(isBroken);
      }
    },
    close: () => pool.end(),
  };
}

async function embedded(dataDirectory: string): Promise<Database> {
  // Two processes on one PGlite directory would silently lose each other's writes.
  const unlock = await lockDirectory(dataDirectory);
  if (!unlock) {
    throw new BugteamError(
      `Another Bugteam is using ${dataDirectory}.`,
      "Stop it, choose another BUGTEAM_DATA_DIR, or set DATABASE_URL to run several.",
    );
  }
  const [{ openPglite }, { fromPglite }] = await Promise.all([import("./pglite.ts"), import("pg-boss")]);
  const pglite = await openPglite(join(dataDirectory, "database"));
  return {
    ...fromPglite(pglite),
    isEmbedded: true,
    transaction: (work) => pglite.transaction((transaction) => work(fromPglite(transaction))),
    async close() {
      await pglite.close();
      await unlock();
    },
  };
}
