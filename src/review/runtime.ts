import { modelSecrets, readModelSettings } from "../platform/model/settings.ts";
import type { Environment } from "../util/environment.ts";
import { Masker } from "../util/secrets/masker.ts";
import type { Runtime } from "./job-context.ts";
import { type LiveArea, Progress } from "./progress.ts";

export function maskerFor(env: Environment): Masker {
  return new Masker([env.GITHUB_TOKEN, env.GH_TOKEN, ...modelSecrets(env)]);
}

export interface RuntimeOptions {
  env: Environment;
  checksOnly?: boolean;
  signal: AbortSignal;
  write(line: string): void;
  live?: LiveArea;
}

export function createRuntime({ env, checksOnly, signal, write, live }: RuntimeOptions): Runtime {
  const model = checksOnly ? undefined : readModelSettings(env);
  const masker = maskerFor(env);
  const log = (line: string): void => write(masker.mask(line));
  return {
    env,
    model,
    masker,
    signal,
    log,
    activities: new Progress({ log, live, mask: (text) => masker.mask(text) }),
  };
}
