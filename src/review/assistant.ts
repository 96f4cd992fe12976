import type { z } from "zod";
import type { Change } from "../platform/git/change.ts";
import type { AgentOutcome } from "../platform/model/agent.ts";
import { prompt } from "../util/assets.ts";
import { ChangeContext } from "./context.ts";
import type { Intent } from "./intent.ts";
import type { Engine } from "./job-context.ts";
import { Panel } from "./review-models.ts";
import { scopeOf } from "./scope.ts";

export interface Errand<Answer> {
  /** The name of its prompt in prompts/roles/. */
  role: string;
  submit: string;
  shape: z.ZodType<Answer>;
  instructions: string;
}

/** One read-only question about a change, with a masked answer. Undefined in a checks-only job. */
export async function askAbout<Answer>(
  engine: Engine,
  change: Change,
  intent: Intent,
  { role, submit, shape, instructions }: Errand<Answer>,
): Promise<AgentOutcome<Answer> | undefined> {
  const panel = await Panel.on(engine, change);
  if (!panel) return undefined;
  const scope = scopeOf(change.files, engine.config.ignore);
  const context = new ChangeContext(engine, change, { intent }, scope, new Set());
  const [firstPart = []] = await context.parts(scope.reviewed);
  const outcome = await panel.ask({
    role: "assistant",
    submit: { name: submit, description: prompt(`tools/${submit}`), shape, answer: shape },
    rules: prompt(`roles/${role}`),
    context: await context.text(firstPart),
    instructions,
  });
  return engine.masker.maskAll(outcome);
}
