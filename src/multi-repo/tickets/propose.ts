import { z } from "zod";
import { combineLayers } from "../../core/config/load.ts";
import { Repository } from "../../platform/git/repository.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { connect } from "../../platform/github/client.ts";
import { type Issue, readDiscussion } from "../../platform/github/read-issue.ts";
import { createJobContext, type Runtime } from "../../review/job-context.ts";
import { maskedTools, readTools } from "../../review/tools/read-tools.ts";
import { prompt } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { cloneGit, type OpenWorkspace } from "../feature-folders/open-workspace.ts";
import { contextOf, defaultTip } from "../workspace/related-repositories.ts";
import type { Repo } from "../workspace/workspace.ts";
import type { TicketPlan } from "./plan-file.ts";

const MAX_STEPS = 20;
const NEWEST_COMMENTS = 30;
const plain = (text: string): string => oneLine(text.replace(/[`*_]/g, "")).toLowerCase();

/** Has a model read the issue and the repositories. What it cannot trace to the issue's words becomes a question. */
export async function proposePlan(
  runtime: Runtime,
  ws: OpenWorkspace,
  issue: Issue,
  repos: readonly Repo[],
): Promise<TicketPlan> {
  const { agents, masker, signal } = await createJobContext(runtime, combineLayers());
  if (!agents) throw new Error("a plan was asked of no model");
  const filesOf = async (name: string): Promise<Tree | undefined> => {
    const repo = ws.workspace.named(name);
    const clone = repo && (await Repository.open(cloneGit(ws, repo.name).cwd, ws.env));
    const tip = clone && (await defaultTip(clone, repo));
    return tip ? clone.tree(tip) : undefined;
  };
  const noOwnFiles = (): never => {
    throw new Error("Name a repository first, as in @name:path.");
  };
  const list = repos.map((repo) => {
    const uses = ws.workspace.providersOf(repo).map(({ name }) => `uses ${name}`);
    return `@${repo.name}: ${[repo.description, ...uses].filter(Boolean).join("; ")}`;
  });
  const shape = z.object({
    requirements: z.array(
      z.object({ repository: z.enum(repos.map(({ name }) => name)), requirement: z.string(), quote: z.string() }),
    ),
    open_questions: z.array(z.string()),
  });
  const comments = (await readDiscussion(connect(ws), issue)).slice(-NEWEST_COMMENTS).map((one) => clip(one, 4000));
  const written = paragraphs(issue.title, issue.body, ...comments);
  await masker.learn(written);
  const context = prompt("context/ticket", {
    repositories: asData(list.join("\n")),
    context: asData(clip((await contextOf(ws)) ?? "none", 16_000)),
  });
  const outcome = await agents.run({
    role: "assistant",
    tools: maskedTools(readTools(noOwnFiles, { relatedFiles: filesOf }), masker),
    submit: { name: "submit_plan", description: prompt("tools/submit_plan"), shape, answer: shape },
    rules: prompt("roles/planner"),
    context: masker.mask(context),
    instructions: masker.mask(prompt("context/issue", { issue: asData(written) })),
    maxSteps: MAX_STEPS,
    signal,
  });
  if (!outcome.ok)
    throw new BugteamError(
      `The model wrote no plan: ${outcome.reason}`,
      "Add --checks-only to take the issue's checklist.",
    );

  const plan: TicketPlan = { requirements: [], questions: outcome.answer.open_questions };
  for (const { repository, requirement, quote } of outcome.answer.requirements) {
    if (plain(quote) && plain(written).includes(plain(quote)))
      plan.requirements.push({ repo: repository, text: requirement, quote });
    else plan.questions.push(`The issue does not ask for this. Should ${repository} do it? ${requirement}`);
  }
  return plan;
}
