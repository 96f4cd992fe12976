import { parse } from "yaml";
import { notImplemented } from "../errors.ts";
import type { Repo } from "../state/repo.ts";

type Permissions = Record<string, string> | string;

interface Job {
  environment?: string;
  permissions?: Permissions;
  steps?: { uses?: string; with?: Record<string, unknown>; env?: Record<string, unknown> }[];
}

export interface Workflow {
  name?: string;
  "run-name"?: string;
  on?: string | string[] | Record<string, { inputs?: Record<string, Input> } | null>;
  permissions?: Permissions;
  jobs?: Record<string, Job>;
}

interface Input {
  required?: boolean;
  default?: unknown;
  options?: string[];
}

export const workflowPath = (file: string) => `.github/workflows/${file}`;

/** A file that does not parse is a workflow with no triggers. */
export function readWorkflow(repo: Repo, ref: string, file: string): Workflow | undefined {
  const text = repo.file(ref, workflowPath(file));
  try {
    return text === undefined ? undefined : (parse(text) ?? {});
  } catch {
    return {};
  }
}

/** Undefined when the workflow cannot be dispatched. */
export function declaredInputs({ on = [] }: Workflow = {}): Record<string, Input> | undefined {
  if (typeof on === "string" || Array.isArray(on)) return [on].flat().includes("workflow_dispatch") ? {} : undefined;
  return on && "workflow_dispatch" in on ? (on.workflow_dispatch?.inputs ?? {}) : undefined;
}

export function interpolate(text: string, contexts: Record<string, Record<string, string | undefined>>) {
  return text.replace(/\$\{\{\s*(.*?)\s*\}\}/g, (_, expression: string) => {
    const [, context = "", name = ""] = /^(\w+)\.([\w-]+)$/.exec(expression) ?? [];
    if (!contexts[context]) throw notImplemented(`the expression ${expression}`);
    return contexts[context][name] ?? "";
  });
}
