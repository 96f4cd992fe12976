import type { z } from "zod";
import type { Tree } from "../git/tree.ts";

export const ROLES = ["reviewer", "validator", "fixer", "assistant"] as const;
/** What a model can be named for. The fallback gets what another model refuses. */
export const MODEL_SLOTS = [...ROLES, "cheap", "strong", "fallback"] as const;
export const EFFORTS = ["none", "low", "medium", "high"] as const;

export type Role = (typeof ROLES)[number];
export type ModelSlot = (typeof MODEL_SLOTS)[number];
export type Effort = (typeof EFFORTS)[number];
/** One value for all roles, or one for each of some. */
export type ByRole<Value> = Value | Partial<Record<Role, Value>>;
export type Tier = "cheap" | "standard" | "strong";

export interface AgentTool<Input = unknown> {
  name: string;
  description: string;
  input: z.ZodType<Input>;
  /** A thrown error goes back to the model as the tool's answer. */
  run(input: Input): Promise<string>;
}

export interface Submission<Answer> {
  name: string;
  description: string;
  /** What the model is shown. */
  shape: z.ZodType;
  /** What is accepted, which may be more forgiving. */
  answer: z.ZodType<Answer>;
}

export interface AgentTask<Answer> {
  role: Role;
  /** What to call it while it runs. By default its role. */
  label?: string;
  tier?: Tier;
  tools: AgentTool[];
  submit: Submission<Answer>;
  /** Rules and context come first and are the same for parallel tasks, so that those share one cached prefix. */
  rules: string;
  context: string;
  instructions: string;
  /** Unless the configuration sets it for the role. */
  maxSteps: number;
  /** What a command that stands in for a model gets a copy of. */
  files?: Tree;
  /** Runs before the fallback model starts afresh, to take back what the first did through its tools. */
  onRetry?(): void;
  signal: AbortSignal;
}

export type FailureKind =
  "failed" | "timed_out" | "cut_off" | "refused" | "nonsense" | "too_large" | "budget" | "setup";

/** `setup` means that no call can succeed until the user acts: a wrong key, an unknown or unreachable model. */
export interface AgentFailure {
  kind: FailureKind;
  reason: string;
  /** How many tokens the server read of a prompt that it cut. */
  window?: number;
}

export type AgentOutcome<Answer> = { ok: true; answer: Answer } | ({ ok: false } & AgentFailure);

export interface Agents {
  modelFor(role: Role, tier?: Tier): string;
  /** The models whose price is unknown. */
  readonly unpriced: readonly string[];
  /** Rejects only when the signal aborts. */
  run<Answer>(task: AgentTask<Answer>): Promise<AgentOutcome<Answer>>;
}
