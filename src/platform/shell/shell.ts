import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { findBubblewrap } from "./bubblewrap.ts";
import { commandEnvironment } from "./environment.ts";
import { searchPath } from "./home.ts";
import { KeptProcesses } from "./kept-processes.ts";
import { type ProcessOptions, runProcess, type ShellResult } from "./process.ts";
import type { Reach, SandboxKind, SandboxSettings } from "./sandbox.ts";

export interface ShellSettings extends SandboxSettings {
  sandbox: "required" | "auto" | "off";
  /** Patterns for the variables that the languages' tools need. */
  toolVariables: readonly string[];
  passEnv: readonly string[];
}

export interface RunOptions extends ProcessOptions, Reach {
  /** Further variables of the user's, for this command alone. */
  passEnv?: readonly string[];
  /** Variables to set. */
  env?: Record<string, string>;
  /** What the command leaves running, such as a server, lives until `stopProcesses`. */
  keepsProcesses?: boolean;
}

/** Runs a project's own commands, which are not trusted with our credentials. */
export interface Shell {
  readonly sandboxed: boolean;
  /** What every command sees. */
  readonly env: Record<string, string>;
  /** A failing command is a result. It rejects when aborted, or when nothing could be started. */
  run(command: string, options: RunOptions): Promise<ShellResult>;
  /** Ends what commands with `keepsProcesses` left running. */
  stopProcesses(): Promise<void>;
}

export const SANDBOX_REMEDY =
  "On Linux, install bubblewrap and allow user namespaces. In a workflow, add the step that `bugteam init` writes for that.";

/** A person's way out on their own machine. A workflow keeps the sandbox that the configuration asks for. */
export function isSandboxSwitchedOff(env: Environment): boolean {
  return env.BUGTEAM_SANDBOX === "off" && env.GITHUB_ACTIONS !== "true";
}

export async function findSandbox(env: Environment): Promise<SandboxKind | undefined> {
  if (isSandboxSwitchedOff(env)) return undefined;
  return process.platform === "darwin" ? (await import("./seatbelt.ts")).findSeatbelt(env) : findBubblewrap(env);
}

export async function createShell(settings: ShellSettings): Promise<Shell> {
  const { env, toolVariables, passEnv } = settings;
  const kind = settings.sandbox === "off" ? undefined : await findSandbox(env);
  if (!kind && settings.sandbox === "required" && !isSandboxSwitchedOff(env))
    throw new BugteamError("No command was run: gate.sandbox is required, and no sandbox works here.", SANDBOX_REMEDY);
  const sandbox = await kind?.create(settings);
  const visible = (more: readonly string[] = []): Record<string, string> =>
    commandEnvironment(env, [...passEnv, ...more], toolVariables);
  const start = async (
    command: string,
    options: RunOptions,
    onHeld?: (release: () => void) => void,
  ): Promise<ShellResult> => {
    const variables = { ...visible(options.passEnv), ...options.env };
    const program = (await sandbox?.wrap(command, options)) ?? ["/bin/sh", "-c", command];
    return runProcess(program, variables, options, onHeld);
  };
  const kept = new Set<KeptProcesses>();
  const stop = async (processes: KeptProcesses): Promise<void> => {
    await processes.stop();
    kept.delete(processes);
  };
  return {
    sandboxed: sandbox !== undefined,
    env: visible(),
    async run(command, options) {
      if (!options.keepsProcesses) return start(command, options);
      const processes = new KeptProcesses([...searchPath(env), "/usr/bin", "/bin"].join(":"));
      kept.add(processes);
      let hasLeftProcesses = false;
      try {
        const result = await start(processes.holder(command), options, (release) => processes.hold(release));
        hasLeftProcesses = !result.timedOut && (await processes.areRunning());
        return { ...result, hasLeftProcesses };
      } finally {
        if (!hasLeftProcesses) await stop(processes);
      }
    },
    async stopProcesses() {
      await Promise.all([...kept].map(stop));
    },
  };
}
