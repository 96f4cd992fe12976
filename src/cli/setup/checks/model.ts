import { z } from "zod";
import type { Config } from "../../../core/config/schema.ts";
import { readModelSettings } from "../../../platform/model/settings.ts";
import { createJobContext, type Runtime } from "../../../review/job-context.ts";
import { prompt } from "../../../util/assets.ts";
import { type CheckResult, fail, failure, ok, warn } from "../result.ts";

const LONGEST_WAIT_SECONDS = 60;
const ready = z.object({ ready: z.boolean() });

export async function checkModels(runtime: Runtime, config: Config): Promise<CheckResult[]> {
  const model = readModelSettings(runtime.env);
  if (!model) {
    const remedy = "Set BUGTEAM_MODEL and BUGTEAM_MODEL_KEY.";
    return [warn("model", "No model is named, so only the checks and analyzers run.", remedy)];
  }
  const slots = new Map<string, string | undefined>([[model.name, undefined]]);
  for (const [slot, name] of Object.entries(config.models)) if (name && !slots.has(name)) slots.set(name, slot);
  return Promise.all(
    [...slots].map(([name, slot]) =>
      callOnce({ ...runtime, model }, config, name, slot).catch((error: unknown) => failure("model", error)),
    ),
  );
}

/** Each model has a job context of its own, so that one wrong name does not stop the calls to the others. */
async function callOnce(
  runtime: Runtime,
  config: Config,
  name: string,
  slot: string | undefined,
): Promise<CheckResult> {
  const { agents } = await createJobContext(runtime, {
    ...config,
    models: slot ? { [slot]: name, assistant: name } : {},
    modelTimeoutSeconds: Math.min(config.modelTimeoutSeconds, LONGEST_WAIT_SECONDS),
  });
  const outcome = await agents?.run({
    role: "assistant",
    tools: [],
    submit: { name: "submit_ready", description: prompt("tools/submit_ready"), shape: ready, answer: ready },
    rules: prompt("roles/doctor"),
    context: prompt("context/doctor"),
    instructions: prompt("roles/doctor-start"),
    maxSteps: 2,
    signal: runtime.signal,
  });
  if (outcome?.ok) return ok("model", `${name} answered with a tool call.`);
  const setting = slot ? `models.${slot}` : "BUGTEAM_MODEL";
  const remedy =
    outcome?.kind === "nonsense"
      ? `Set ${setting} to a model that can call tools, on a server that has them switched on.`
      : `Check ${setting}, the key and BUGTEAM_MODEL_URL.`;
  return fail("model", `${name} did not answer with a tool call. ${outcome?.reason}`, remedy);
}
