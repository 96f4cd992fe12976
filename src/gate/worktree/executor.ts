import { cp, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { assetPath } from "../../util/assets.ts";
import type { CommandOptions, CommandResult, GateContext, ProjectShell } from "../commands.ts";
import { findVirtualEnvironment } from "../languages/python-hook.ts";
import type { PlanLine } from "../plan/project.ts";
import type { Siblings } from "../siblings/siblings.ts";

export const SIBLINGS_VARIABLE = "BUGTEAM_SIBLINGS";

/** Runs commands in the worktree as it is, with Bugteam's own tools in reach. */
export class Executor {
  /** No command runs past this time. */
  deadline = Number.POSITIVE_INFINITY;
  readonly reporters: string;
  private readonly tools: string;
  private readonly programFolders: string[];

  constructor(
    private readonly root: string,
    hasMembers: boolean,
    private readonly shell: ProjectShell,
    private readonly context: GateContext,
    private readonly siblings: () => Siblings | undefined,
  ) {
    this.tools = join(shell.scratch, "tools");
    this.reporters = join(shell.scratch, "reporters");
    // A root script hands the root's programs on to the members' scripts. Yarn does not, where those start directly.
    const installations = hasMembers ? [this.tools, root] : [this.tools];
    this.programFolders = installations.map((folder) => join(folder, "node_modules/.bin"));
  }

  async createFolders(): Promise<void> {
    await mkdir(join(this.tools, "node_modules/.bin"), { recursive: true });
    await cp(assetPath("reporters"), this.reporters, { recursive: true });
  }

  async within<T>(seconds: number, work: () => Promise<T>): Promise<T> {
    const outer = this.deadline;
    this.deadline = Math.min(outer, Date.now() + seconds * 1000);
    try {
      return await work();
    } finally {
      this.deadline = outer;
    }
  }

  /** A variable that the user passes with `gate.env` wins over the plan's. */
  environment(planned: Record<string, string> = {}): Record<string, string> {
    const { env } = this.shell;
    const passed = Object.entries(env).filter(([name]) => this.context.config.gate.env.includes(name));
    const siblings = this.siblings();
    return {
      ...env,
      ...planned,
      ...Object.fromEntries(passed),
      ...(siblings && { [SIBLINGS_VARIABLE]: siblings.sources }),
      BUGTEAM_TOOLS: this.tools,
      PATH: [...this.programFolders, env.PATH].join(":"),
    };
  }

  /** Runs a line of the plan. Its output is masked. */
  readonly runLine = async (line: Omit<PlanLine, "source">, options?: CommandOptions): Promise<CommandResult> => {
    const env = this.environment(line.env);
    // A line that CI runs after `pip install` expects the programs that were installed.
    const programs = options?.isInstall ? undefined : findVirtualEnvironment(line.command, this.root);
    if (programs) env.PATH = `${programs}:${env.PATH}`;
    const result = await this.run(line.command, { ...options, env });
    return { ...result, output: this.context.masker.mask(result.output) };
  };

  run(command: string, options: CommandOptions = {}): Promise<CommandResult> {
    const limit = options.timeoutSeconds ?? this.context.config.gate.timeoutMinutes * 60;
    const secondsLeft = Math.max(0.001, (this.deadline - Date.now()) / 1000);
    const siblings = this.siblings();
    return this.shell.execute(command, {
      ...options,
      timeoutSeconds: Math.min(limit, secondsLeft),
      env: options.env ?? this.environment(),
      readable: [this.reporters],
      // pip, like many a build, writes beside the sources.
      writable: [this.tools, ...(siblings ? [siblings.folder] : []), ...(options.writable ?? [])],
    });
  }
}
