import type { z } from "zod";
import type { Change } from "../platform/git/change.ts";
import type { AgentOutcome } from "../platform/model/agent.ts";
import { prompt } from "../util/assets.ts";
import { ChangeContext } from "./context/change-context.ts";
import type { JobContext } from "./job-context.ts";
import type { Background } from "./request.ts";
import { ReviewModels } from "./review-models.ts";
import { scopeOf } from "./scope.ts";

export interface AssistantTask<Answer> {
  /** The name of its prompt in prompts/roles/. */
  role: string;
  submit: string;
  shape: z.ZodType<Answer>;
  instructions: string;
}

/** One read-only question about a change, with a masked answer. Undefined in a checks-only job. */
export async function askAbout<Answer>(
  jobContext: JobContext,
  change: Change,
  { intent, trusted }: Pick<Background, "intent" | "trusted">,
  { role, submit, shape, instructions }: AssistantTask<Answer>,
): Promise<AgentOutcome<Answer> | undefined> {
  const reviewModels = await ReviewModels.on(jobContext, { change });
  if (!reviewModels) return undefined;
  const scope = await scopeOf(change, jobContext.config.ignore, trusted);
  const context = new ChangeContext(jobContext, change, { intent }, scope);
  const [firstPart = []] = await context.parts(scope.reviewed);
  const outcome = await reviewModels.ask({
    role: "assistant",
    label: `assistant: ${submit.replace("submit_", "writing the ")}`,
    submit: { name: submit, description: prompt(`tools/${submit}`), shape, answer: shape },
    rules: prompt(`roles/${role}`),
    context: await context.text(firstPart),
    instructions,
  });
  return jobContext.masker.maskAll(outcome);
}
