import { resolve } from "node:path";
import { auditLocal } from "./cli/local/audit.ts";
import { proveLocal } from "./cli/local/prove.ts";
import { runLocal } from "./cli/local/run.ts";
import { type JobFlags, layerOf } from "./core/config/flags.ts";
import type { ProofReport, Report } from "./core/report/schema.ts";
import { createRuntime } from "./review/runtime.ts";
import type { Environment } from "./util/environment.ts";

export type { Finding } from "./core/findings/finding.ts";
export { exitStatus, type ProofReport, proofReportSchema, type Report, reportSchema } from "./core/report/schema.ts";
export { BugteamError } from "./util/errors.ts";

/** Each does what the command line's flag of that name does. */
export interface RunOptions extends JobFlags {
  /** Anywhere in the checkout. By default the current folder. */
  directory?: string;
  base?: string;
  config?: string;
  /** Names the model, and is what git and the gate start from. By default the process's. */
  env?: Environment;
  signal?: AbortSignal;
  onProgress?(line: string): void;
}

export interface AuditOptions extends Omit<RunOptions, "fix" | "maxLoops"> {
  staged?: boolean;
  paths?: string[];
}

export type ProveOptions = Pick<RunOptions, "directory" | "base" | "config" | "env" | "signal" | "onProgress">;

function prepare(options: RunOptions) {
  const {
    env = { ...process.env },
    signal = new AbortController().signal,
    onProgress = () => {},
    checksOnly,
    base,
    config,
    plan,
  } = options;
  const directory = resolve(options.directory ?? ".");
  return {
    runtime: createRuntime({ env, checksOnly, signal, write: onProgress }),
    local: {
      directory,
      base,
      configFile: config && resolve(directory, config),
      plan: plan ? { path: plan } : undefined,
      overrides: layerOf(options),
    },
  };
}

/** One read-only pass over a checkout. It rejects with a BugteamError if the job cannot begin. */
export async function audit(options: AuditOptions = {}): Promise<Report> {
  const { runtime, local } = prepare(options);
  return auditLocal(runtime, { ...local, staged: options.staged, paths: options.paths });
}

/** The audit/fix loop on a checkout's branch. It rejects with a BugteamError if the job cannot begin. */
export async function run(options: RunOptions = {}): Promise<Report> {
  const { runtime, local } = prepare(options);
  return runLocal(runtime, local);
}

/** With no model: do the change's tests fail without it and pass with it? It rejects with a BugteamError if they cannot run. */
export async function prove(options: ProveOptions = {}): Promise<ProofReport> {
  const { runtime, local } = prepare({ ...options, checksOnly: true });
  return proveLocal(runtime, local);
}
