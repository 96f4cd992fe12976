import { commandEnvironment } from "./environment.ts";
import { type ProcessOptions, runProcess, type ShellResult } from "./process.ts";
import { findBubblewrap, type Reach, Sandbox, type SandboxSettings } from "./sandbox.ts";

export interface ShellSettings extends SandboxSettings {
  sandbox: "auto" | "off";
  /** Patterns for the variables that the languages' tools need. */
  toolVariables: readonly string[];
  passEnv: readonly string[];
}

export interface RunOptions extends ProcessOptions, Reach {
  /** Further variables of the user's, for this command alone. */
  passEnv?: readonly string[];
  /** Variables to set. */
  env?: Record<string, string>;
}

/** Runs a project's own commands, which are not trusted with our credentials. */
export interface Shell {
  readonly sandboxed: boolean;
  /** What every command sees. */
  readonly env: Record<string, string>;
  /** A failing command is a result. It rejects when aborted, or when nothing could be started. */
  run(command: string, options: RunOptions): Promise<ShellResult>;
}

export async function createShell(settings: ShellSettings): Promise<Shell> {
  const { env, toolVariables, passEnv } = settings;
  const bubblewrap = settings.sandbox === "auto" ? await findBubblewrap(env) : undefined;
  const sandbox = bubblewrap && (await Sandbox.create(settings));
  const visible = (more: readonly string[] = []): Record<string, string> =>
    commandEnvironment(env, [...passEnv, ...more], toolVariables);
  return {
    sandboxed: bubblewrap !== undefined,
    env: visible(),
    async run(command, options) {
      const variables = { ...visible(options.passEnv), ...options.env };
      const sh = ["/bin/sh", "-c", command] as const;
      if (!bubblewrap || !sandbox) return runProcess(sh, variables, options);
      return runProcess([bubblewrap, ...(await sandbox.argumentsFor(options)), ...sh], variables, options);
    },
  };
}
