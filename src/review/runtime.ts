import { readModelSettings } from "../platform/model/settings.ts";
import type { Environment } from "../util/environment.ts";
import { Stopped } from "../util/errors.ts";
import { Masker } from "../util/secrets/masker.ts";
import type { Runtime } from "./job-context.ts";

const SECRET_VARIABLES = ["GITHUB_TOKEN", "GH_TOKEN", "BUGTEAM_MODEL_KEY", "ANTHROPIC_API_KEY", "OPENAI_API_KEY"];

export function maskerFor(env: Environment): Masker {
  return new Masker(SECRET_VARIABLES.map((name) => env[name]));
}

export interface RuntimeOptions {
  env: Environment;
  checksOnly?: boolean;
  signal: AbortSignal;
  write(line: string): void;
}

export function createRuntime({ env, checksOnly, signal, write }: RuntimeOptions): Runtime {
  const model = checksOnly ? undefined : readModelSettings(env);
  const masker = maskerFor(env);
  return { env, model, masker, signal, log: (line) => write(masker.mask(line)) };
}

/** The first signal lets the job wind down and clean up; a second one ends the process at once. */
export function stopOnSignals(onStop: () => void): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(name, () => {
      // npm passes on a Ctrl-C that the terminal has already delivered.
      if (firstAt > 0 && Date.now() - firstAt > 1000 && name === "SIGINT") process.exit(2);
      if (firstAt > 0) return;
      firstAt = Date.now();
      onStop();
      controller.abort(new Stopped());
    });
  }
  return controller.signal;
}
