import { readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { getInput } from "@actions/core";
import { DEPTHS, type Flags, oneOf, wholeNumber } from "../core/config/flags.ts";
import type { WorkflowRun } from "../platform/github/client.ts";
import { parseRepo, type RepoRef } from "../platform/github/pull-ref.ts";
import { readEndpoints } from "../platform/github/settings.ts";
import type { Environment } from "../util/environment.ts";
import { BugteamError, messageOf } from "../util/errors.ts";

export interface ActionSettings {
  /** The job's environment, with the inputs under the names that the rest of Bugteam knows. */
  env: Environment;
  event: { name: string; payload: unknown };
  repo: RepoRef | undefined;
  mode: "run" | "audit" | undefined;
  pr: string | undefined;
  isQuickOnly: boolean;
  /** Blocking findings fail the check, and the step only if the check cannot be written. */
  isSoftFail: boolean;
  workflowRun: WorkflowRun;
  /** From the App. */
  order: string | undefined;
  flags: Flags;
  tempDirectory: string;
}

const INPUT_VARIABLES = {
  "github-token": "GITHUB_TOKEN",
  model: "BUGTEAM_MODEL",
  "model-key": "BUGTEAM_MODEL_KEY",
  "model-url": "BUGTEAM_MODEL_URL",
};

function input<Value>(name: string, parse: (label: string, written: string) => Value): Value | undefined {
  const written = getInput(name);
  return written ? parse(`The input ${name}`, written) : undefined;
}

const trueOrFalse = (label: string, written: string): boolean => oneOf(label, ["true", "false"], written) === "true";

export function withInputs(env: Environment): Environment {
  const given = Object.entries(INPUT_VARIABLES).map(([name, variable]) => [variable, getInput(name) || env[variable]]);
  return { ...env, ...Object.fromEntries(given) };
}

export function readSettings(env: Environment): ActionSettings {
  return {
    env,
    event: { name: env.GITHUB_EVENT_NAME ?? "", payload: readPayload(env.GITHUB_EVENT_PATH) },
    repo: parseRepo(env.GITHUB_REPOSITORY ?? ""),
    mode: input("mode", (label, written) => oneOf(label, ["run", "audit"] as const, written)),
    pr: getInput("pr") || undefined,
    isQuickOnly: input("quick-only", trueOrFalse) ?? false,
    isSoftFail: input("soft-fail", trueOrFalse) ?? false,
    workflowRun: {
      url:
        env.GITHUB_RUN_ID &&
        `${readEndpoints(env).serverUrl}/${env.GITHUB_REPOSITORY}/actions/runs/${env.GITHUB_RUN_ID}`,
    },
    order: getInput("order") || undefined,
    flags: {
      depth: input("depth", (label, written) => oneOf(label, DEPTHS, written)),
      maxLoops: input("max-loops", wholeNumber),
      reproduce: input("reproduce", trueOrFalse),
    },
    tempDirectory: env.RUNNER_TEMP || tmpdir(),
  };
}

function readPayload(path: string | undefined): unknown {
  try {
    return path ? JSON.parse(readFileSync(path, "utf8")) : {};
  } catch (error) {
    throw new BugteamError(`Cannot read the event: ${messageOf(error)}.`, "Check GITHUB_EVENT_PATH.");
  }
}
