import { renderJson } from "../util/json.ts";
import { printable } from "../util/printable.ts";
import { repoHere } from "./pulls.ts";
import { runtimeFor } from "./review.ts";
import { examine } from "./setup/doctor.ts";
import { describePlan } from "./setup/plan-view.ts";
import type { CheckResult } from "./setup/result.ts";
import type { Terminal } from "./terminal.ts";

export interface DoctorFlags {
  base?: string;
  gate: boolean;
  format: "text" | "json";
}

export async function doctor(terminal: Terminal, { base, gate, format }: DoctorFlags): Promise<void> {
  const { directory } = terminal;
  // Without a model, because wrong model settings are for one check to report, and must not stop the others.
  const runtime = runtimeFor(terminal, true);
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
  const text = printable(`${[...checks.map(line), ...planLines].join("\n")}\n`);
  terminal.print(format === "json" ? renderJson({ ok, checks, plan }) : text);
  terminal.setStatus(ok ? 0 : 2);
}

function line({ name, status, message, remedy }: CheckResult): string {
  return `${status.padEnd(6)}${name}: ${message}${remedy ? `\n      ${remedy}` : ""}`;
}
