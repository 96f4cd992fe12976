import type { Config } from "../core/config/schema.ts";
import { Admission } from "../platform/model/admission.ts";
import type { Agents } from "../platform/model/agent.ts";
import type { ModelSettings } from "../platform/model/settings.ts";
import { type SharedBudget, Spending } from "../platform/model/spending.ts";
import { type Activities, during } from "../util/activity.ts";
import type { Environment } from "../util/environment.ts";
import { count } from "../util/phrases.ts";
import type { Masker } from "../util/secrets/masker.ts";
import { AnswerCache } from "./answer-cache.ts";

/** What an entry point hands to a job. */
export interface Runtime {
  env: Environment;
  model: ModelSettings | undefined;
  masker: Masker;
  /** One line of progress. */
  log(line: string): void;
  signal: AbortSignal;
  budget?: SharedBudget;
  activities?: Activities;
  /** Set where one command does several jobs: the models whose missing price it has mentioned. */
  knownUnpriced?: Set<string>;
}

/** A runtime, once the repository's configuration is known. */
export interface JobContext extends Runtime {
  config: Config;
  /** Undefined in a checks-only job. */
  agents: Agents | undefined;
  spending: Spending;
  admission: Admission;
  answers: AnswerCache | undefined;
  /** For the report and the status comment. */
  warnings: Set<string>;
}

/** The model's SDK takes as long to load as a fetch does, so a caller that must wait anyway can begin early. */
export async function loadModelCode({ model }: Runtime): Promise<void> {
  if (model) await import("../platform/model/agents.ts");
}

export async function createJobContext(runtime: Runtime, config: Config, cacheDirectory?: string): Promise<JobContext> {
  const spending = new Spending(config.loop, runtime.budget);
  const admission = new Admission(spending);
  const limits = { timeoutSeconds: config.modelTimeoutSeconds, concurrency: config.modelConcurrency };
  const options = { ...config, ...limits, spending, admission, log: runtime.log };
  const plain =
    runtime.model && (await (await import("../platform/model/agents.ts")).loadAgents(runtime.model, options));
  const agents: Agents | undefined = plain && {
    unpriced: plain.unpriced,
    modelFor: (role, tier) => plain.modelFor(role, tier),
    run: (task) => during(runtime.activities, task.label ?? task.role, () => plain.run(task)),
  };
  runtime.activities?.meter(() => spending.usage().costUsd);
  for (const name of agents?.unpriced ?? []) {
    if (runtime.knownUnpriced?.has(name)) continue;
    runtime.knownUnpriced?.add(name);
    const limit = `${count(config.loop.maxTokens, "token")} (loop.maxTokens)`;
    runtime.log(
      `The price of ${name} is unknown, so the cost limit does not apply to it. Its limit is ${limit}; or set prices.`,
    );
  }
  const answers = cacheDirectory ? new AnswerCache(cacheDirectory) : undefined;
  return { ...runtime, config, agents, spending, admission, answers, warnings: new Set() };
}
