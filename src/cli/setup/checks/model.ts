import { z } from "zod";
import type { Config } from "../../../core/config/schema.ts";
import { type Agents, type AgentTask, MODEL_SLOTS } from "../../../platform/model/agent.ts";
import { type Route, routeModels } from "../../../platform/model/routing.ts";
import { readModelSettings } from "../../../platform/model/settings.ts";
import { statedWindow } from "../../../platform/model/window.ts";
import { createJobContext, type Runtime } from "../../../review/job-context.ts";
import { defineTool } from "../../../review/tools/read-tools.ts";
import { prompt } from "../../../util/assets.ts";
import { count } from "../../../util/phrases.ts";
import { type CheckResult, fail, failure, ok, warn } from "../result.ts";

const LONGEST_WAIT_SECONDS = 120;
/** Rules, tools, a persona, a few results and the answer need about this much beside the diff. */
const TOKENS_BESIDE_THE_DIFF = 12_000;
const LOCAL_HOST = /^(?:[^.]+|127\..*|10\..*|192\.168\..*|172\.(?:1[6-9]|2\d|3[01])\..*|.*\.(?:local|internal))$/;
const ready = z.object({ ready: z.boolean() });

export async function checkModels(runtime: Runtime, config: Config): Promise<CheckResult[]> {
  const model = readModelSettings(runtime.env);
  if (!model) {
    const remedy = "Set BUGTEAM_MODEL and BUGTEAM_MODEL_KEY.";
    return [warn("model", "No model is named, so only the checks and analyzers run.", remedy)];
  }
  // Each slot is routed by itself, so that one wrong name hides nothing about the others.
  const seen = new Set<string>();
  const checks = [undefined, ...MODEL_SLOTS].map(async (slot) => {
    try {
      const { main, bySlot } = routeModels(model, slot ? { [slot]: config.models[slot] } : {});
      const route = slot ? bySlot[slot] : main;
      if (!route || seen.has(route.model.name)) return [];
      seen.add(route.model.name);
      return await checkModel({ ...runtime, model }, config, route);
    } catch (error) {
      return [failure("model", error)];
    }
  });
  return (await Promise.all(checks)).flat();
}

/** Each model has a job context of its own, so that one wrong name does not stop the calls to the others. */
async function checkModel(runtime: Runtime, config: Config, route: Route): Promise<CheckResult[]> {
  const { name, provider } = route.model;
  const { agents } = await createJobContext(
    { ...runtime, log: () => {} },
    {
      ...config,
      models: { assistant: name, fallback: name },
      modelTimeoutSeconds: Math.min(config.modelTimeoutSeconds, LONGEST_WAIT_SECONDS),
    },
  );
  if (!agents) return [];
  let results = 0;
  const ping = defineTool("ping", z.object({ text: z.string() }), async ({ text }) => `${++results}: ${text}`);
  // Many faults show only in the second step, so a model that submits at once is asked again.
  const answer = ready.refine(() => results++ > 0, prompt("roles/doctor-start"));
  const task = taskFor(runtime);
  const outcome = await agents.run({
    ...task,
    tools: [ping],
    submit: { ...task.submit, answer },
    instructions: prompt("roles/doctor-start"),
  });
  if (!outcome.ok) {
    const remedy =
      outcome.kind === "nonsense"
        ? `Set ${route.source} to a model that can call tools, on a server that has them switched on.`
        : `Check ${route.source}, the key and ${route.endpoint.urlVariable}.`;
    return [
      fail(
        "model",
        `${name} did not complete a tool call and its answer. ${outcome.reason}`.replace(/\.+$/, "."),
        remedy,
      ),
    ];
  }
  const price = agents.unpriced.includes(name) ? " Its price is unknown, so loop.maxTokens limits it." : "";
  const trip = ok("model", `${name} called a tool, and answered after its result.${price}`);
  return provider === "compatible" ? [trip, ...(await checkWindow(runtime, config, route, agents))] : [trip];
}

function taskFor({ signal }: Runtime): Omit<AgentTask<unknown>, "instructions"> {
  const submit = { name: "submit_ready", description: prompt("tools/submit_ready"), shape: ready, answer: ready };
  return {
    role: "assistant",
    tools: [],
    submit,
    rules: prompt("roles/doctor"),
    context: prompt("context/doctor"),
    maxSteps: 4,
    signal,
  };
}

/** A server that states no window is sent a long prompt, if it is a local one and so costs nothing. */
async function checkWindow(
  runtime: Runtime,
  { contextTokens }: Config,
  route: Route,
  agents: Agents,
): Promise<CheckResult[]> {
  const { name } = route.model;
  const needed = contextTokens + TOKENS_BESIDE_THE_DIFF;
  let window = await statedWindow(route);
  if (!window && !LOCAL_HOST.test(new URL(route.endpoint.baseUrl).hostname)) return [];
  if (!window) {
    const outcome = await agents.run({
      ...taskFor(runtime),
      context: "one ".repeat(needed),
      instructions: prompt("roles/doctor-window"),
    });
    if (outcome.ok)
      return [ok("window", `${name} took a prompt of about ${count(needed, "token")}, with no sign of cutting it.`)];
    window = outcome.window;
    if (!window)
      return [
        warn(
          "window",
          `${name} did not take a prompt of about ${count(needed, "token")}. ${outcome.reason}`,
          "Lower contextTokens, or give the server a larger window.",
        ),
      ];
  }
  const stated = `${name} has a window of ${count(window, "token")}`;
  if (window >= needed) return [ok("window", `${stated}.`)];
  const enlarge = "Give the server a larger window: for Ollama, start it with OLLAMA_CONTEXT_LENGTH=32768 or more.";
  const fitting = Math.floor((window - TOKENS_BESIDE_THE_DIFF) / 1000) * 1000;
  return fitting < 4000
    ? [fail("window", `${stated}, which is too small for a review.`, enlarge)]
    : [
        warn(
          "window",
          `${stated}, so a large change would be cut and then split.`,
          `Set contextTokens: ${fitting}. ${enlarge.replace("Give", "Or give")}`,
        ),
      ];
}
