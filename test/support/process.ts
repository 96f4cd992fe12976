import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { reportSchema } from "../../src/core/report/schema.ts";
import { runInProcess } from "./in-process.ts";
import type { Project } from "./project.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export type Env = Record<string, string | undefined>;

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

export type Started = Promise<Finished> & { kill(signal: NodeJS.Signals): void };

/** A test's processes end before optimised code would pay. Benchmarks run without this. */
const QUICK_START = process.env.VITEST ? ["--liftoff-only", "--no-opt", "--single-threaded-gc"] : [];

/** Starts Node with exactly `env`. It never blocks, because the stand-ins answer from this process. */
export function startNode(args: string[], cwd: string, env: Env): Started & { child: ChildProcess } {
  const child = spawn(process.execPath, [...QUICK_START, ...args], {
    cwd,
    env,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const finished = new Promise<Finished>((resolve, reject) => {
    child.on("error", reject).on("close", (status) => resolve({ status, ...output }));
  });
  return Object.assign(finished, { child, kill: (signal: NodeJS.Signals) => void child.kill(signal) });
}

/** BUGTEAM_TEST_BUILD names another copy of the package to test, such as an installed one. */
export const BUILD = process.env.BUGTEAM_TEST_BUILD ?? ROOT;

export function startBuilt(entry: "cli" | "action", args: string[], cwd: string, env: Env): Started {
  return startNode([`${BUILD}/${entry === "cli" ? "dist/cli.js" : "action/launch.mjs"}`, ...args], cwd, env);
}

type Checkout = Pick<Project, "dir" | "env">;

/** The built CLI, in a process of its own. */
export function builtBugteam(project: Checkout, args: string[], env: Env = {}): Started {
  return startBuilt("cli", args, project.dir, { ...project.env, ...env });
}

/** Benchmarks, and tests of another copy of the package, are about the build. */
const IS_ALWAYS_BUILT = !process.env.VITEST || BUILD !== ROOT;

/** The CLI, called in this process. What needs a process, such as a signal, takes `builtBugteam`. */
export function bugteam(project: Checkout, args: string[], env: Env = {}): Promise<Finished> {
  return IS_ALWAYS_BUILT
    ? builtBugteam(project, args, env)
    : runInProcess(args, project.dir, { ...project.env, ...env });
}

/** The CLI's report, checked against the published schema. */
export async function reportOf(project: Checkout, args: string[], env: Env = {}) {
  const finished = await bugteam(project, [...args, "--format", "json"], env);
  if (!finished.stdout) throw new Error(`There is no report. Standard error:\n${finished.stderr}`);
  return { ...finished, report: reportSchema.parse(JSON.parse(finished.stdout)) };
}
