import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Flags, layerOf } from "../core/config/flags.ts";
import { readUserFile, textOf } from "../core/config/yaml-file.ts";
import type { Format } from "../core/report/formats.ts";
import { render } from "../core/report/render.ts";
import { exitStatus, type Report } from "../core/report/schema.ts";
import { workspaceFileAbove } from "../multi-repo/workspace/find-root.ts";
import type { Runtime } from "../review/job-context.ts";
import { createRuntime } from "../review/runtime.ts";
import { BugteamError } from "../util/errors.ts";
import type { LocalOptions } from "./local/checkout.ts";
import type { Terminal } from "./terminal.ts";

interface ReviewFlags extends Flags {
  base?: string;
  checksOnly?: boolean;
  config?: string;
  plan?: string;
  implement?: boolean;
  format: Format;
}

export interface AuditFlags extends ReviewFlags {
  pr?: string;
  staged?: boolean;
  post?: boolean;
}

export interface RunFlags extends ReviewFlags {
  pr?: string[];
}

export function runtimeFor(
  { env, progress, live, stopSignal }: Terminal,
  checksOnly = false,
  stop?: AbortSignal,
): Runtime {
  const signal = stop ?? stopSignal(() => progress("Stopping and cleaning up…"));
  return { ...createRuntime({ env, checksOnly, signal, write: progress, live }), knownUnpriced: new Set() };
}

export async function optionsOf({ directory }: Terminal, flags: ReviewFlags): Promise<LocalOptions> {
  if (flags.config === "") throw new BugteamError("--config is empty.", "Name a file, or leave it out.");
  const configFile = flags.config && resolve(directory, flags.config);
  const path = flags.plan;
  // A plan that is not on this disk is looked for in the repository.
  const onDisk =
    path && existsSync(resolve(directory, path)) ? await readUserFile(resolve(directory, path)) : undefined;
  const plan = path === undefined ? undefined : { path: path.replace(/^\.\//, ""), text: onDisk && textOf(onDisk) };
  return { directory, base: flags.base, configFile, plan, implementsPlan: flags.implement, overrides: layerOf(flags) };
}

export async function audit(terminal: Terminal, paths: string[], flags: AuditFlags): Promise<void> {
  if (flags.post && !flags.pr) throw new BugteamError("--post needs a pull request.", "Add --pr NUMBER.");
  if (flags.post && paths.length > 0) {
    throw new BugteamError("A posted review covers the whole pull request.", "Leave out either --post or the paths.");
  }
  const runtime = runtimeFor(terminal, flags.checksOnly);
  const options = { ...(await optionsOf(terminal, flags)), paths };
  const whole = paths.length === 0 && !flags.staged && (await inFeature(runtime, "audit", options, flags));
  if (whole) return finish(terminal, whole, flags.format);
  if (paths.length === 0 && !flags.staged) Object.assign(options, await featurePlan(runtime, "audit", options, flags));
  const reports = flags.pr
    ? await (await import("./pulls.ts")).auditNamed(runtime, flags.pr, { ...options, post: flags.post ?? false })
    : [await (await import("./local/audit.ts")).auditLocal(runtime, { ...options, staged: flags.staged })];
  finish(terminal, reports, flags.format);
}

export async function run(terminal: Terminal, flags: RunFlags): Promise<void> {
  const runtime = runtimeFor(terminal, flags.checksOnly);
  const options = await optionsOf(terminal, flags);
  const whole = await inFeature(runtime, "run", options, flags);
  if (whole) return finish(terminal, whole, flags.format);
  Object.assign(options, await featurePlan(runtime, "run", options, flags));
  if (!flags.pr)
    return finish(terminal, [await (await import("./local/run.ts")).runLocal(runtime, options)], flags.format);
  const { reports, hasFailure } = await (await import("./pulls.ts")).runNamed(runtime, flags.pr, options);
  if (reports.length > 0) finish(terminal, reports, flags.format);
  if (hasFailure) terminal.setStatus(2);
}

/** The reports of all its repositories, if this is a feature folder and no narrower job was asked for. */
async function inFeature(
  runtime: Runtime,
  mode: "audit" | "run",
  options: LocalOptions,
  flags: AuditFlags | RunFlags,
): Promise<Report[] | undefined> {
  const file = !flags.pr && !flags.base && workspaceOfFeature(options);
  return file ? (await import("./local/feature.ts")).reviewFeature(runtime, file, mode, options) : undefined;
}

/** A job on one whole repository of a feature is checked against its plan too, unless another is named. */
async function featurePlan(
  runtime: Runtime,
  mode: "audit" | "run",
  options: LocalOptions,
  flags: AuditFlags | RunFlags,
) {
  const file = !options.plan && workspaceOfFeature(options);
  if (!file) return {};
  const pulls = flags.pr ? { arePosted: mode === "run" || ("post" in flags && flags.post === true) } : undefined;
  return (await import("./local/feature-plan.ts")).planOfOneRepository(runtime, file, options.directory, pulls);
}

function workspaceOfFeature({ directory }: LocalOptions): string | undefined {
  return directory.includes("/features/") ? workspaceFileAbove(directory) : undefined;
}

function finish(terminal: Terminal, reports: Report[], format: Format): void {
  // A person who gave a wrong key needs the one line, and not an empty report around it.
  const hasNews = (report: Report): boolean =>
    !report.failed || report.findings.length > 0 || report.firstCommit !== report.lastCommit;
  const text = format !== "text" || reports.some(hasNews) ? render(reports, format) : "";
  const onScreen = format === "text" ? terminal.printAfterProgress : undefined;
  if (text) (onScreen ?? terminal.print)(text);
  for (const { failed, reason = "" } of reports)
    if (failed && !(onScreen && text.includes(reason))) terminal.progress(`bugteam: ${reason}`);
  terminal.setStatus(Math.max(...reports.map(exitStatus)));
}
