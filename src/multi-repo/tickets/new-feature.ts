import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect } from "../../platform/github/client.ts";
import { pullName } from "../../platform/github/pull-ref.ts";
import { type Issue, readIssue } from "../../platform/github/read-issue.ts";
import type { Runtime } from "../../review/job-context.ts";
import { count } from "../../util/phrases.ts";
import { newFeature, requireFreeName } from "../feature-folders/create.ts";
import { needsAmong, type OpenWorkspace, type Row } from "../feature-folders/open-workspace.ts";
import { folderOf, PLAN_FILE } from "../feature-folders/record.ts";
import type { Repo } from "../workspace/workspace.ts";
import { checklistPlan } from "./checklist.ts";
import { planText } from "./plan-file.ts";

export interface TicketChoice {
  issue: string;
  name: string | undefined;
  /** Undefined leaves the choice to the plan. */
  repos: Repo[] | undefined;
}

function nameFor({ ref, title }: Issue): string {
  const words = title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  return [ref.number, ...words.slice(0, 6)].join("-").slice(0, 60).replace(/-$/, "");
}

/** Makes a feature folder with a plan for an issue. */
export async function featureFromIssue(runtime: Runtime, ws: OpenWorkspace, choice: TicketChoice): Promise<Row[]> {
  const issue = await readIssue(connect(ws), choice.issue);
  const name = choice.name ?? nameFor(issue);
  await requireFreeName(ws, name);
  const candidates = choice.repos ?? ws.workspace.repos;
  const plan =
    runtime.model && candidates.length > 0
      ? await (await import("./propose.ts")).proposePlan(runtime, ws, issue, candidates)
      : checklistPlan(
          issue.body,
          candidates.map(({ name }) => name),
        );
  const { requirements, questions } = plan;
  const isPlaced = !choice.repos && requirements.length > 0 && requirements.every(({ repo }) => repo);
  const chosen = candidates.filter(({ name }) => !isPlaced || requirements.some(({ repo }) => repo === name));
  const { order } = needsAmong(ws, chosen);

  const link = { name: pullName(issue.ref), isPrivate: issue.isPrivate };
  const rows = await newFeature(
    ws,
    name,
    order.map((repo) => ({ repo })),
    link,
  );
  const path = join(folderOf(ws.root, { name }), PLAN_FILE);
  if (!ws.isDryRun)
    await writeFile(
      path,
      planText(
        issue,
        order.map(({ name }) => name),
        plan,
      ),
    );
  const detail = `${count(requirements.length, "requirement")} and ${count(questions.length, "open question")}; read and edit ${path}`;
  return [...rows, { repo: PLAN_FILE, state: "written", detail }];
}
