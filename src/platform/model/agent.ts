import type { z } from "zod";

export type Role = "reviewer" | "validator" | "fixer" | "assistant";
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
  tier?: Tier;
  tools: AgentTool[];
  submit: Submission<Answer>;
  /** Rules and context come first and are the same for parallel tasks, so that those share one cached prefix. */
  rules: string;
  context: string;
  instructions: string;
  maxSteps: number;
  /** Runs before the second try, to take back what the first did through its tools. */
  onRetry?(): void;
  signal: AbortSignal;
}

export type FailureKind =
  "failed" | "timed_out" | "cut_off" | "refused" | "nonsense" | "too_large" | "budget" | "setup";

/** `setup` means that no call can succeed until the user acts: a wrong key, an unknown or unreachable model. */
export interface AgentFailure {
  kind: FailureKind;
  reason: string;
}

export type AgentOutcome<Answer> = { ok: true; answer: Answer } | ({ ok: false } & AgentFailure);

export interface Agents {
  modelFor(role: Role, tier?: Tier): string;
  /** Tries a failed task once more. Rejects only when the signal aborts. */
  run<Answer>(task: AgentTask<Answer>): Promise<AgentOutcome<Answer>>;
}
