import type { CommandResult } from "../commands.ts";
import { failureBrief } from "../describe.ts";
import { everyCommand } from "../plan/lines.ts";
import type { PlanLine, ProjectPlan, SetupLine } from "../plan/project.ts";

/** No other way of installing can get a package that the registry lacks, or whose server cannot be reached. */
const NOT_TO_BE_HAD = /^npm (?:error|ERR!) (?:code (?:E404|ENOTFOUND)$|command git .*ls-remote)|ERR_PNPM_FETCH_404/m;

/** Runs a plan's set-up lines, falling back on each line's other ways. */
export class Installer {
  /** Each fallback that was needed and each optional line that failed, in a sentence. */
  readonly notes = new Set<string>();
  /** By a line's command: the way that worked, so that a way which has failed is not waited for again. */
  private readonly workingWays = new Map<string, string>();
  private readonly provided = new Set<string>();

  constructor(
    private readonly plan: ProjectPlan,
    private readonly execute: (line: Omit<PlanLine, "source">) => Promise<CommandResult>,
    private readonly log: (line: string) => void,
  ) {}

  /** Fetches the programs that the commands call, where they are missing. */
  async providePrograms(): Promise<void> {
    const words = everyCommand(this.plan).join(" ").split(/\s+/);
    for (const { program, command } of this.plan.provided) {
      if (!words.includes(program) || this.provided.has(program)) continue;
      // A program that is there may still refuse a project that names another version.
      const isThere = `${program} --version >/dev/null 2>&1`;
      const { ok } = await this.execute({ command: `${isThere} || (cd "$BUGTEAM_TOOLS" && ${command})` });
      if (ok) this.provided.add(program);
    }
  }

  /** Gives the result of the way that worked, or else of the first way. */
  async install(line: SetupLine): Promise<CommandResult> {
    const { command, fallbacks = [] } = line;
    const first = await this.tryWay(line, this.workingWays.get(command) ?? command);
    if (first.ok) return first;
    const isHopeless = first.timedOut || NOT_TO_BE_HAD.test(first.output);
    const later = fallbacks.slice(fallbacks.indexOf(first.command) + 1);
    this.log(`Set-up failed: ${failureBrief(first)}`);
    for (const way of isHopeless ? [] : later) {
      const result = await this.tryWay(line, way);
      if (result.timedOut) break;
      if (!result.ok) continue;
      this.workingWays.set(command, way);
      this.notes.add(`The usual set-up failed, so \`${way}\` was used: ${failureBrief(first)}.`);
      return result;
    }
    if (line.isOptional) this.notes.add(`A set-up step from ${line.source} failed: ${failureBrief(first)}.`);
    return first;
  }

  private tryWay({ env }: SetupLine, command: string): Promise<CommandResult> {
    this.log(`Set-up: ${command}`);
    return this.execute({ command, env });
  }
}
