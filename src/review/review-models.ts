import type { Change } from "../platform/git/change.ts";
import type { Tree } from "../platform/git/tree.ts";
import type { AgentOutcome, Agents, AgentTask } from "../platform/model/agent.ts";
import { digest } from "../util/assets.ts";
import type { JobContext } from "./job-context.ts";
import { type RelatedRepositories, relatedFilesIn } from "./related-repositories.ts";
import { readTools } from "./tools/read-tools.ts";

export type Question<Answer> = Omit<AgentTask<Answer>, "tools" | "signal" | "maxSteps">;

const MAX_STEPS = 12;

/** The models, with read-only tools on one tree. The same question about the same code is paid for once. */
export class ReviewModels {
  private constructor(
    readonly jobContext: JobContext,
    readonly agents: Agents,
    private readonly tree: Tree,
    readonly treeId: string,
    readonly relatedRepositories: RelatedRepositories | undefined,
  ) {}

  /** Undefined in a checks-only job. */
  static async on(
    jobContext: JobContext,
    { repository, head, tree }: Change,
    relatedRepositories?: RelatedRepositories,
  ): Promise<ReviewModels | undefined> {
    return (
      jobContext.agents &&
      new ReviewModels(jobContext, jobContext.agents, tree, await repository.treeIdOf(head), relatedRepositories)
    );
  }

  async ask<Answer>(question: Question<Answer>): Promise<AgentOutcome<Answer> & { isCached?: boolean }> {
    const { answers, config, masker, model, signal } = this.jobContext;
    const { role, tier, rules, submit } = question;
    const [context, instructions] = [masker.mask(question.context), masker.mask(question.instructions)];
    const tools = readTools(() => this.tree, relatedFilesIn(this.relatedRepositories)).map((tool) => ({
      ...tool,
      run: async (input: unknown) => masker.mask(await tool.run(input)),
    }));
    // Tools can read any file, so the whole tree is part of the question.
    const key = digest(
      ...[model?.baseUrl ?? "", this.agents.modelFor(role, tier), this.treeId, this.relatedRepositories?.stamp ?? ""],
      ...[...tools, submit].map(({ description }) => description),
      ...[rules, context, instructions],
    );
    const cached = submit.answer.safeParse(config.fresh ? undefined : await answers?.read(key));
    if (cached.success) return { ok: true, answer: cached.data, isCached: true };

    const outcome = await this.agents.run({ ...question, context, instructions, tools, signal, maxSteps: MAX_STEPS });
    if (outcome.ok) await answers?.write(key, await masker.maskAll(outcome.answer));
    return outcome;
  }
}
