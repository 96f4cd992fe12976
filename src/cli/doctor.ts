import { dirname } from "node:path";
import { folderOf, readFeatures } from "../multi-repo/feature-folders/record.ts";
import { workspaceFileAbove } from "../multi-repo/workspace/find-root.ts";
import type { Runtime } from "../review/job-context.ts";
import { renderJson } from "../util/json.ts";
import { printable } from "../util/printable.ts";
import { featureAround } from "./local/feature-plan.ts";
import { repoHere } from "./pulls.ts";
import { runtimeFor } from "./review.ts";
import { type Examination, examine } from "./setup/doctor.ts";
import { describePlan } from "./setup/plan-view.ts";
import { type CheckResult, failure } from "./setup/result.ts";
import type { Terminal } from "./terminal.ts";

export interface DoctorFlags {
  base?: string;
  gate: boolean;
  format: "text" | "json";
}

interface Diagnosis extends Examination {
  ok: boolean;
}

interface Output {
  data: Diagnosis;
  text: string;
}

interface Checkout {
  name: string;
  directory: string;
  base: string;
}

export async function doctor(terminal: Terminal, flags: DoctorFlags): Promise<void> {
  // Without a model, because wrong model settings are for one check to report, and must not stop the others.
  const runtime = runtimeFor(terminal, true);
  const checkouts = await checkoutsOfFeature(terminal.directory);
  const { data, text } =
    checkouts.length > 0
      ? await diagnoseFeature(runtime, checkouts, flags, await checkPlanFile(terminal.directory))
      : await diagnoseRepository(runtime, terminal.directory, flags);
  terminal.print(flags.format === "json" ? renderJson(data) : printable(text));
  terminal.setStatus(data.ok ? 0 : 2);
}

/** Empty unless `directory` is a feature's own folder. */
async function checkoutsOfFeature(directory: string): Promise<Checkout[]> {
  const file = directory.includes("/features/") && workspaceFileAbove(directory);
  if (!file) return [];
  const root = dirname(file);
  const feature = (await readFeatures(root)).find((one) => folderOf(root, one) === directory);
  return feature?.repos.map((repo) => ({ ...repo, directory: folderOf(root, feature, repo) })) ?? [];
}

/** A failure, if the feature's plan would stop an audit. */
async function checkPlanFile(directory: string): Promise<CheckResult[]> {
  try {
    await featureAround(workspaceFileAbove(directory) ?? "", directory);
    return [];
  } catch (error) {
    return [failure("feature", error)];
  }
}

async function diagnoseFeature(
  runtime: Runtime,
  checkouts: Checkout[],
  flags: DoctorFlags,
  ofFeature: CheckResult[],
): Promise<Output> {
  const repositories: (Diagnosis & { name: string })[] = [];
  const sections = ofFeature.map((check) => `${line(check)}\n`);
  for (const { name, directory, base } of checkouts) {
    const { data, text } = await diagnoseRepository(runtime, directory, { ...flags, base: flags.base ?? base });
    repositories.push({ name, ...data });
    sections.push(`Repository ${name}\n${text}`);
  }
  const checks = repositories.flatMap(({ name, checks }) => checks.map((check) => ({ ...check, repository: name })));
  const ok = ofFeature.length === 0 && repositories.every(({ ok }) => ok);
  const data = { ok, checks: [...ofFeature, ...checks], plan: null, repositories };
  return { data, text: sections.join("\n") };
}

async function diagnoseRepository(runtime: Runtime, directory: string, { base, gate }: DoctorFlags): Promise<Output> {
  // This fails only without git, which has a check of its own.
  const repo = await repoHere(runtime, directory).catch(() => undefined);
  const examination = await examine(runtime, { directory, base, runsGate: gate, repo });
  const plan = await runtime.masker.maskAll(examination.plan);
  const checks = examination.checks.map((check) => ({
    ...check,
    message: runtime.masker.mask(check.message),
    remedy: check.remedy && runtime.masker.mask(check.remedy),
  }));
  const ok = checks.every(({ status }) => status !== "fail");
  const planLines = plan && plan.projects.length > 0 ? ["", ...describePlan(plan)] : [];
  return { data: { ok, checks, plan }, text: `${[...checks.map(line), ...planLines].join("\n")}\n` };
}

function line({ name, status, message, remedy }: CheckResult): string {
  return `${status.padEnd(6)}${name}: ${message}${remedy ? `\n      ${remedy}` : ""}`;
}
