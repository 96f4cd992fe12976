import { messageOf } from "../../util/errors.ts";
import type { AgentOutcome, Agents, AgentTask, FailureKind } from "./agent.ts";
import { type Attempted, attempt } from "./attempt.ts";
import { type CallFailure, quote } from "./call-failure.ts";
import { ModelClient } from "./client.ts";
import { outputLimits } from "./limits.ts";
import type { ModelName } from "./model-name.ts";
import { type PriceList, priceOf } from "./prices.ts";
import { type ModelChoices, routeModels } from "./routing.ts";
import type { ModelSettings } from "./settings.ts";
import type { Spending } from "./spending.ts";
import { Slots } from "./waiting.ts";

export interface AgentsOptions {
  models: ModelChoices;
  prices: PriceList;
  spending: Spending;
  /** For one model call. Time in tools and in queues does not count. */
  timeoutSeconds: number;
  /** How many model calls may be in flight at once. */
  concurrency: number;
}

export function createAgents(settings: ModelSettings, options: AgentsOptions): Agents {
  const { spending, timeoutSeconds } = options;
  const route = routeModels(settings, options.models);
  const slots = new Slots(options.concurrency);
  const clients = new Map<string, ModelClient>();

  function clientFor(model: ModelName): ModelClient {
    const client =
      clients.get(model.name) ??
      new ModelClient(model, { settings, price: priceOf(model, options.prices), spending, slots, timeoutSeconds });
    clients.set(model.name, client);
    return client;
  }

  return {
    modelFor: (role, tier) => route(role, tier).name,

    async run<Answer>(task: AgentTask<Answer>): Promise<AgentOutcome<Answer>> {
      task.signal.throwIfAborted();
      // Node prints a warning when more than ten listeners share a signal, so each task gets its own.
      const signal = AbortSignal.any([task.signal]);
      try {
        const result = await tryTwice({ ...task, signal }, clientFor(route(task.role, task.tier)));
        return result.ok ? result : { ok: false, kind: failureKind(result), reason: result.reason };
      } catch (error) {
        task.signal.throwIfAborted();
        return { ok: false, kind: "failed", reason: `Unexpected error: ${quote(messageOf(error), settings.secrets)}.` };
      }
    },
  };
}

async function tryTwice<Answer>(task: AgentTask<Answer>, client: ModelClient): Promise<Attempted<Answer>> {
  const { usual, roomy } = outputLimits(client.model);
  const first = await attempt(task, client, usual);
  if (first.ok || first.final || first.kind === "setup" || first.kind === "budget") return first;

  task.onRetry?.();
  const second = await attempt(task, client, first.kind === "cut_off" ? roomy : usual);
  if (!second.ok && second.kind === "unreachable") client.setupFailure ??= { ...second, kind: "setup" };
  return second;
}

function failureKind({ kind }: CallFailure): FailureKind {
  if (kind === "unreachable") return "setup";
  if (kind === "output_limit") return "too_large";
  return kind === "throttled" ? "failed" : kind;
}
