import { z } from "zod";
import { pullRefSchema } from "../../platform/github/shapes.ts";
import { rows } from "./database.ts";
import type { Sql } from "./sql.ts";

const detailsSchema = z.object({
  installation: z.number(),
  repositoryId: z.number(),
  ref: pullRefSchema,
  /** The file's name, and the branch that it was started on. */
  workflow: z.object({ file: z.string(), branch: z.string() }),
  /** The App's address, as the run was told it. Absent if the run cannot reach the App. */
  audience: z.string().optional(),
  /** The commit whose check the App has opened. */
  head: z.string().optional(),
  /** The owner's other repositories that the run may read. */
  readable: z.array(z.string()),
  /** Set for an audit. `lastReview` names the review that stood when it was asked for. */
  audit: z.object({ lastReview: z.string() }).optional(),
});

const dispatchSchema = z.object({
  id: z.string(),
  run_id: z.coerce.number().nullable(),
  is_active: z.boolean(),
  details: detailsSchema,
  created_at: z.date(),
});

/** A workflow run that the App has asked for. */
export type Dispatch = z.infer<typeof dispatchSchema>;

export async function addDispatch(sql: Sql, id: string, job: string, details: Dispatch["details"]): Promise<Dispatch> {
  const text = "insert into bugteam_dispatches (id, job, details) values ($1, $2, $3::text::jsonb) returning *";
  return dispatchSchema.parse((await sql.executeSql(text, [id, job, JSON.stringify(details)])).rows[0]);
}

export async function dispatchById(sql: Sql, id: string): Promise<Dispatch | undefined> {
  return (await rows(sql, dispatchSchema, "select * from bugteam_dispatches where id = $1", [id]))[0];
}

export function activeDispatches(sql: Sql, job: string): Promise<Dispatch[]> {
  return rows(
    sql,
    dispatchSchema,
    "select * from bugteam_dispatches where job = $1 and is_active order by created_at",
    [job],
  );
}

export async function setRun(sql: Sql, id: string, runId: number): Promise<void> {
  await sql.executeSql("update bugteam_dispatches set run_id = $2 where id = $1", [id, runId]);
}

export async function endDispatches(sql: Sql, by: "id" | "job", value: string): Promise<void> {
  await sql.executeSql(`update bugteam_dispatches set is_active = false where ${by} = $1`, [value]);
}

export async function removeDispatch(sql: Sql, id: string): Promise<void> {
  await sql.executeSql("delete from bugteam_dispatches where id = $1", [id]);
}
