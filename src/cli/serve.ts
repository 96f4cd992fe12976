import { serve as runApp } from "../app/serve.ts";
import { readAppSettings, type ServeFlags } from "../app/settings.ts";
import { createRuntime } from "../review/runtime.ts";
import type { Terminal } from "./terminal.ts";

export function serve({ env, progress, stopSignal }: Terminal, flags: ServeFlags): Promise<void> {
  const settings = readAppSettings(env, flags);
  // Git needs none of the App's own secrets.
  const { PRIVATE_KEY, WEBHOOK_SECRET, DATABASE_URL, BUGTEAM_DASHBOARD_TOKEN, ...plain } = env;
  const runtime = createRuntime({ env: plain, signal: stopSignal(() => {}), write: progress });
  return runApp(runtime, settings, progress);
}
