import type { Project } from "../../src/gate/plan/project.ts";
import type { StepRun } from "../../src/gate/step-run.ts";

export const project = (name: string, more: Partial<Project> = {}): Project => ({
  name,
  folder: name === "." ? "" : `packages/${name}/`,
  setup: [],
  build: [],
  checks: [{ command: "npm test", source: "package.json" }],
  dependsOn: [],
  ...more,
});

const ROOT = project(".");
export const FILE = "a.test.js";

/** A step's result. For each test, `true` is a pass, and a string is its error. */
export function ran(results: Record<string, true | string> = {}, more = {}): StepRun {
  const tests = Object.entries(results).map(([name, result]) =>
    result === true
      ? { file: FILE, name, status: "passed" as const }
      : { file: FILE, name, status: "failed" as const, error: result, isLoadFailure: name === "" },
  );
  const { command = "npm test", role, ...rest } = more;
  const ok = tests.every(({ status }) => status === "passed") && !rest.timedOut && rest.ok !== false;
  const output = { stdout: "", stdoutTruncated: false, output: "", log: "" };
  const step = { label: command, command, project: ROOT, role };
  return {
    ...output,
    command,
    step,
    tests,
    suites: [],
    ok,
    exitCode: ok ? 0 : 1,
    timedOut: false,
    seconds: 1,
    ...rest,
  };
}
