import pLimit from "p-limit";
import { z } from "zod";
import type { Tree } from "../platform/git/tree.ts";
import type { AgentOutcome, Agents, AgentTask, AgentTool } from "../platform/model/agent.ts";
import { digest } from "../util/assets.ts";
import type { JobContext } from "./job-context.ts";
import { type RelatedRepositories, relatedFilesIn } from "./related-repositories.ts";
import type { AuditRequest } from "./request.ts";
import { changeTools } from "./tools/change-tools.ts";
import { maskedTools, readTools } from "./tools/read-tools.ts";

export interface Question<Answer> extends Omit<AgentTask<Answer>, "tools" | "signal" | "maxSteps"> {
  /** Further tools, and the files that they write, by path. The files are part of the answer. */
  writing?: { tools: AgentTool[]; written: Map<string, string> };
  probe?: AgentTool;
}

/** What an audit's models know of running the change, and can do about it. */
export interface RunAids {
  /** Which builds, linters and tests have run on the change. */
  text: string;
  /** Absent where no test can run. */
  probe?: AgentTool;
}

interface Extras {
  related?: RelatedRepositories;
  /** It may run the project's checks, so it is called once, and only if a model is to be asked. */
  prepareRunAids?(): Promise<RunAids>;
}

const MAX_STEPS = 12;
const writtenFiles = z.array(z.tuple([z.string(), z.string()])).catch([]);

/** The models, with read-only tools on one change. The same question about the same code is paid for once. */
export class ReviewModels {
  /** Questions reach the budget in the order in which they were asked. */
  private readonly inOrder = pLimit(1);
  private prepared: Promise<RunAids> | undefined;

  private constructor(
    readonly jobContext: JobContext,
    readonly agents: Agents,
    private readonly tools: AgentTool[],
    private readonly files: Tree,
    private readonly treeId: string,
    private readonly extras: Extras,
  ) {}

  get relatedRepositories(): RelatedRepositories | undefined {
    return this.extras.related;
  }

  runAids(): Promise<RunAids> {
    this.prepared ??= this.extras.prepareRunAids?.() ?? Promise.resolve({ text: "" });
    return this.prepared;
  }

  /** Undefined in a checks-only job. */
  static async on(
    jobContext: JobContext,
    { change, installedIn }: Pick<AuditRequest, "change" | "installedIn">,
    extras: Extras = {},
  ): Promise<ReviewModels | undefined> {
    if (!jobContext.agents) return undefined;
    const installed = installedIn ? { directory: installedIn, env: jobContext.env } : undefined;
    const tools = [
      ...readTools(() => change.tree, { relatedFiles: relatedFilesIn(extras.related), change, installed }),
      ...changeTools(change),
    ];
    return new ReviewModels(
      jobContext,
      jobContext.agents,
      tools,
      change.tree,
      await change.repository.treeIdOf(change.head),
      extras,
    );
  }

  async ask<Answer>({
    writing,
    probe,
    ...question
  }: Question<Answer>): Promise<AgentOutcome<Answer> & { isCached?: boolean }> {
    const { answers, config, masker, model, signal } = this.jobContext;
    const { role, tier, rules, submit } = question;
    const [context, instructions] = [masker.mask(question.context), masker.mask(question.instructions)];
    const tools = maskedTools([...this.tools, ...(probe ? [probe] : []), ...(writing?.tools ?? [])], masker);
    // Tools can read any file, so the whole tree is part of the question.
    const key = digest(
      ...[model?.baseUrl ?? "", this.agents.modelFor(role, tier), this.treeId, this.relatedRepositories?.stamp ?? ""],
      ...[...tools, submit].map(({ description }) => description),
      ...[rules, context, instructions, JSON.stringify(config.effort ?? "")],
    );
    const cached = submit.answer.safeParse(config.fresh ? undefined : await this.inOrder(() => answers?.read(key)));
    if (cached.success) {
      const files = writing ? writtenFiles.parse(await answers?.read(`${key}-files`)) : [];
      for (const [path, content] of files) writing?.written.set(path, content);
      return { ok: true, answer: cached.data, isCached: true };
    }

    const maxSteps = writing ? 2 * MAX_STEPS : MAX_STEPS;
    const outcome = await this.agents.run({
      ...question,
      context,
      instructions,
      tools,
      files: this.files,
      signal,
      maxSteps,
    });
    if (outcome.ok && writing) await answers?.write(`${key}-files`, [...writing.written]);
    if (outcome.ok) await answers?.write(key, await masker.maskAll(outcome.answer));
    return outcome;
  }
}
