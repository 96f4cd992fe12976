import { cached } from "../../util/collections.ts";
import { messageOf } from "../../util/errors.ts";
import { Admission } from "./admission.ts";
import type { AgentOutcome, Agents, AgentTask, ByRole, Effort, FailureKind, Role } from "./agent.ts";
import { type CallFailure, quote } from "./call-failure.ts";
import { ModelClient } from "./client.ts";
import { type Concluded, converse } from "./converse.ts";
import type { ModelName } from "./model-name.ts";
import { type Catalogue, catalogueFor, type PriceList, priceOf } from "./prices.ts";
import { type ModelChoices, type Route, type Routes, routeFor, routeModels } from "./routing.ts";
import type { ModelSettings } from "./settings.ts";
import type { Spending } from "./spending.ts";

export interface AgentsOptions {
  models: ModelChoices;
  prices: PriceList;
  spending: Spending;
  admission?: Admission;
  /** How long a call may hear nothing. Time in tools and in queues does not count. */
  timeoutSeconds: number;
  /** The most calls to one provider that may be in flight at once. */
  concurrency: number;
  effort?: ByRole<Effort>;
  maxOutputTokens?: ByRole<number>;
  maxSteps?: ByRole<number>;
  log?(line: string): void;
}

function forRole<Value extends string | number>(setting: ByRole<Value> | undefined, role: Role): Value | undefined {
  return typeof setting === "object" ? setting[role] : setting;
}

function modelsOf({ main, bySlot }: Routes): ModelName[] {
  return [main, ...Object.values(bySlot)].map(({ model }) => model);
}

export async function loadAgents(settings: ModelSettings, options: AgentsOptions): Promise<Agents> {
  return createAgents(settings, options, await catalogueFor(modelsOf(routeModels(settings, options.models))));
}

export function createAgents(settings: ModelSettings, options: AgentsOptions, catalogue: Catalogue): Agents {
  const routes = routeModels(settings, options.models);
  const unpriced = modelsOf(routes).filter((model) => !priceOf(model, options.prices, catalogue));
  const clients = new Map<string, ModelClient>();
  const { log = () => {}, admission = new Admission(options.spending) } = options;

  function runOn<Answer>(route: Route, task: AgentTask<Answer>): Promise<Concluded<Answer>> {
    const { role } = task;
    const client = cached(clients, route.model.name, () => {
      return new ModelClient(route, {
        ...options,
        log,
        admission,
        price: priceOf(route.model, options.prices, catalogue),
        secrets: settings.secrets,
      });
    });
    const effort = forRole(options.effort, role) ?? (role === "assistant" ? "low" : "medium");
    const maxSteps = forRole(options.maxSteps, role) ?? task.maxSteps;
    return converse({ ...task, maxSteps }, client, { effort, maxOutputTokens: forRole(options.maxOutputTokens, role) });
  }

  async function withFallback<Answer>(task: AgentTask<Answer>): Promise<Concluded<Answer>> {
    const route = routeFor(routes, task.role, task.tier);
    const first = await runOn(route, task);
    if (first.ok || first.kind !== "refused") return first;
    // One model cannot read another's signed reasoning, so the task starts afresh. A refusal can be chance, too.
    const second = routes.bySlot.fallback ?? route;
    if (second !== route) log(`${route.model.name} refused a task; trying ${second.model.name}`);
    task.onRetry?.();
    return runOn(second, task);
  }

  return {
    modelFor: (role, tier) => routeFor(routes, role, tier).model.name,
    unpriced: [...new Set(unpriced.map(({ name }) => name))],

    async run<Answer>(task: AgentTask<Answer>): Promise<AgentOutcome<Answer>> {
      task.signal.throwIfAborted();
      // Node prints a warning when more than ten listeners share a signal, so each task gets its own.
      const signal = AbortSignal.any([task.signal]);
      try {
        const result = await withFallback({ ...task, signal });
        if (result.ok) return result;
        return {
          ok: false,
          kind: failureKind(result),
          reason: result.reason,
          ...(result.window && { window: result.window }),
        };
      } catch (error) {
        task.signal.throwIfAborted();
        return { ok: false, kind: "failed", reason: `Unexpected error: ${quote(messageOf(error), settings.secrets)}.` };
      }
    },
  };
}

function failureKind({ kind }: CallFailure): FailureKind {
  if (kind === "output_limit") return "too_large";
  return kind === "throttled" || kind === "unreachable" || kind === "expired" ? "failed" : kind;
}
