import type { Config } from "../core/config/schema.ts";
import type { Agents } from "../platform/model/agent.ts";
import type { ModelSettings } from "../platform/model/settings.ts";
import { type SharedBudget, Spending } from "../platform/model/spending.ts";
import type { Environment } from "../util/environment.ts";
import type { Masker } from "../util/secrets/masker.ts";
import { AnswerCache } from "./answer-cache.ts";

/** What a door hands to a job. */
export interface Host {
  env: Environment;
  model: ModelSettings | undefined;
  masker: Masker;
  /** One line of progress. */
  log(line: string): void;
  signal: AbortSignal;
  budget?: SharedBudget;
}

/** A host, once the repository's configuration is known. */
export interface Engine extends Host {
  config: Config;
  /** Undefined in a checks-only job. */
  agents: Agents | undefined;
  spending: Spending;
  answers: AnswerCache | undefined;
}

/** The model's SDK takes as long to load as a fetch does, so a caller that must wait anyway can begin early. */
export async function loadModelCode({ model }: Host): Promise<void> {
  if (model) await import("../platform/model/agents.ts");
}

export async function startEngine(host: Host, config: Config, cacheDirectory?: string): Promise<Engine> {
  const { models, prices, modelTimeoutSeconds: timeoutSeconds, modelConcurrency: concurrency } = config;
  const spending = new Spending(config.loop, host.budget);
  const agents =
    host.model &&
    (await import("../platform/model/agents.ts")).createAgents(host.model, {
      models,
      prices,
      spending,
      timeoutSeconds,
      concurrency,
    });
  return { ...host, config, agents, spending, answers: cacheDirectory ? new AnswerCache(cacheDirectory) : undefined };
}
