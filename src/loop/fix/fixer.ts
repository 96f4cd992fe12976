import { z } from "zod";
import type { Finding, Reproduction } from "../../core/findings/finding.ts";
import type { Refusal } from "../../core/report/schema.ts";
import { configuredCommands } from "../../gate/commands.ts";
import type { Gate } from "../../gate/gate.ts";
import { everyCommand } from "../../gate/plan/lines.ts";
import type { Change } from "../../platform/git/change.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { AgentFailure } from "../../platform/model/agent.ts";
import type { Intent } from "../../review/intent.ts";
import type { JobContext } from "../../review/job-context.ts";
import type { Plan } from "../../review/plan/find.ts";
import type { RelatedRepositories } from "../../review/related-repositories.ts";
import type { RelatedFiles } from "../../review/tools/read-tools.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { createGuard, type Guard } from "./guards/index.ts";

/** What every part of a fix pass works with. */
export interface FixContext {
  jobContext: JobContext;
  repository: Repository;
  change: Change;
  intent: Intent;
  /** The tip of the base. */
  trusted: Tree;
  gate: Gate;
  guard: Guard;
  /** Set where its unmet requirements are to be implemented. */
  plan?: Plan;
  related?: RelatedRepositories;
  relatedFiles?: RelatedFiles;
  /** Whether a person has allowed this finding's fix to change what existing tests pin. */
  isApproved(finding: Finding): boolean;
}

export async function fixContext(parts: Omit<FixContext, "guard" | "repository">): Promise<FixContext> {
  const { change, gate, jobContext } = parts;
  const commands = [...everyCommand(gate.runner.plan), ...configuredCommands(jobContext.config)];
  const guard = await createGuard(change.tree, commands, jobContext.config.fixer.readOnlyPaths);
  return { ...parts, repository: change.repository, guard };
}

/** One finding, or for an analyzer's command all of its findings. */
export interface FixTask {
  tree: string;
  findings: Finding[];
  /** The same findings, at the lines that they had before any fix. */
  asReviewed?: Finding[];
  instructions: string;
  /** A line for each fix that this loop has kept so far. */
  earlier?: string[];
  /** A validator's failing test, which is already in `tree`. */
  reproduction?: Reproduction;
  /** The existing test file for the finding's code. */
  home?: string;
}

const sentence = z
  .string()
  .transform((text) => clip(oneLine(text), 600))
  .catch("");

export const resultsSchema = z.object({
  results: z.array(
    z.object({
      id: z.string(),
      fixed: z.boolean(),
      note: sentence,
      test_file: z.string().nullish(),
      summary: sentence.optional(),
    }),
  ),
});

/** A fixer's own account of one finding. Nothing in it is believed until it has been checked. */
export type FixerResult = z.infer<typeof resultsSchema>["results"][number];

export interface Proposal {
  tree: string;
  results: FixerResult[];
  /** Edits that a guard turned down as they were made. */
  refusals?: Refusal[];
  failure?: AgentFailure;
}

export type Fixer = (context: FixContext, task: FixTask) => Promise<Proposal>;

export function declineAll({ tree, findings }: FixTask, note: string): Proposal {
  return { tree, results: findings.map(({ id }) => ({ id, fixed: false, note })) };
}
