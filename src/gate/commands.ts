import { mkdtemp, realpath } from "node:fs/promises";
import { join } from "node:path";
import type { Config } from "../core/config/schema.ts";
import type { Repository } from "../platform/git/repository.ts";
import { removeFolder } from "../platform/git/worktree.ts";
import { pathsNamedIn } from "../platform/shell/named-paths.ts";
import type { ShellResult } from "../platform/shell/process.ts";
import { createShell, type RunOptions, SANDBOX_REMEDY, type Shell } from "../platform/shell/shell.ts";
import { type Activities, during } from "../util/activity.ts";
import type { Environment } from "../util/environment.ts";
import { temporaryFolder } from "../util/environment.ts";
import type { Masker } from "../util/secrets/masker.ts";
import { LANGUAGES } from "./languages/index.ts";
import { LiveCount } from "./results/live-count.ts";

export type CommandOptions = Partial<Omit<RunOptions, "cwd" | "signal">> & {
  /** The step of the gate that the command runs, as the project wrote it. */
  label?: string;
};
export type CommandResult = ShellResult & { command: string; isSetup?: boolean };

/** What running a project's commands takes from the job. */
export interface GateContext {
  env: Environment;
  config: Config;
  signal: AbortSignal;
  masker: Masker;
  log(line: string): void;
  activities?: Activities;
  /** Takes what the people who read the result must be told. */
  warnings?: Set<string>;
}

/** Somewhere the project's commands can run against a given tree. */
export interface CommandRunner {
  readonly directory: string;
  run(tree: string, command: string, options?: CommandOptions): Promise<CommandResult>;
}

/** A shell in one folder, with the project's settings. */
export interface ProjectShell {
  /** A folder that lasts as long as the shell, and that commands see only where they are given a part of it. */
  scratch: string;
  env: Record<string, string>;
  sandboxed: boolean;
  execute(command: string, options?: CommandOptions): Promise<CommandResult>;
  /** Ends what commands with `keepsProcesses` left running. The shell's own end does so too. */
  stopProcesses(): Promise<void>;
}

export const TOOL_VARIABLES = LANGUAGES.flatMap(({ variables }) => variables ?? []);
export const TOOL_PATHS = LANGUAGES.flatMap(({ toolPaths }) => toolPaths ?? []);

const UNSANDBOXED = `The project's commands ran without a sandbox, so they could read Bugteam's keys and tokens. ${SANDBOX_REMEDY}`;
const SECRET_NAME = /token|secret|passw|key|credential|auth/i;

/** Every command line that the configuration holds. */
export function configuredCommands({ gate, analyzers, fixer }: Config): string[] {
  const all = [gate.setup, ...(gate.commands ?? []), gate.testFile, fixer.command];
  return [...all, ...analyzers.flatMap(({ command, fix }) => [command, fix])].flatMap((command) => command || []);
}

/** Tests print what they are given, and their output goes to models and to pull requests. */
export function maskSecretValues(masker: Masker, variables: Iterable<[string, string | undefined]>): void {
  for (const [name, value = ""] of variables) {
    masker.add(SECRET_NAME.test(name) ? value : (/:\/\/[^/\s:]*:([^/\s]+)@/.exec(value)?.[1] ?? ""));
  }
}

/** Runs commands in `directory`, whose files the caller vouches for, for as long as `work` lasts. */
export async function withShell<T>(
  directory: string,
  repository: Repository,
  { env, config, signal, masker, log, warnings, activities }: GateContext,
  work: (shell: ProjectShell) => Promise<T>,
): Promise<T> {
  const { sandbox, env: passEnv, writable, timeoutMinutes } = config.gate;
  maskSecretValues(
    masker,
    passEnv.map((name) => [name, env[name]]),
  );
  const scratch = await realpath(await mkdtemp(join(temporaryFolder(env), "bugteam-scratch-")));
  let stopProcesses: Shell["stopProcesses"] | undefined;
  try {
    const redacted = [join(repository.commonDir, "config")];
    const tools = { toolPaths: TOOL_PATHS, toolVariables: TOOL_VARIABLES };
    const shell = await createShell({ env, sandbox, passEnv, scratch, redacted, ...tools });
    stopProcesses = shell.stopProcesses;
    const readable = [repository.commonDir, ...config.gate.readable, ...pathsNamedIn(configuredCommands(config), env)];
    return await work({
      scratch,
      env: shell.env,
      sandboxed: shell.sandboxed,
      stopProcesses,
      async execute(command, options = {}) {
        if (sandbox === "auto" && !shell.sandboxed && warnings?.has(UNSANDBOXED) === false) {
          warnings.add(UNSANDBOXED);
          log(`Warning: ${UNSANDBOXED}`);
        }
        const counter = new LiveCount();
        const result = await during(activities, options.label ?? command, (activity) =>
          shell.run(command, {
            cwd: directory,
            signal,
            onOutput(text) {
              const passed = activity && options.label ? counter.add(text) : 0;
              if (passed > 0) activity?.update(`${passed} passed`);
            },
            ...options,
            timeoutSeconds: options.timeoutSeconds ?? timeoutMinutes * 60,
            readable: [...readable, ...(options.readable ?? [])],
            writable: [...writable, ...(options.writable ?? [])],
          }),
        );
        return { ...result, command };
      },
    });
  } finally {
    await stopProcesses?.();
    await removeFolder(scratch);
  }
}
