import { modelSecrets, readModelSettings } from "../platform/model/settings.ts";
import type { Environment } from "../util/environment.ts";
import { Masker } from "../util/secrets/masker.ts";
import type { Runtime } from "./job-context.ts";

export function maskerFor(env: Environment): Masker {
  return new Masker([env.GITHUB_TOKEN, env.GH_TOKEN, ...modelSecrets(env)]);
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
