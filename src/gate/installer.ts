import type { CommandResult } from "./commands.ts";
import { failureBrief } from "./describe.ts";
import type { GatePlan } from "./plan.ts";

/** Runs a plan's set-up, falling back on each language's other ways. */
export class Installer {
  /** Each fallback that was needed, in a sentence. */
  readonly notes = new Set<string>();
  /** Where each language's set-up starts: what has failed once is not waited for again. */
  private readonly firstWay = new Map<string[], number>();

  constructor(
    private readonly plan: GatePlan,
    private readonly execute: (command: string) => Promise<CommandResult>,
    private readonly log: (line: string) => void,
  ) {}

  /** Fetches the programs that the commands call, where they are missing. */
  async providePrograms(): Promise<void> {
    const called = [this.plan.setup, ...this.plan.commands].join(" ").split(/\s+/);
    for (const { program, command } of this.plan.provided.filter((one) => called.includes(one.program))) {
      // A program that is there may still refuse a project that names another version.
      const isThere = `${program} --version >/dev/null 2>&1`;
      await this.execute(`${isThere} || (cd "$BUGTEAM_TOOLS" && ${command})`);
    }
  }

  /** Gives the failure if no way works for some language. */
  async install(): Promise<CommandResult | undefined> {
    for (const ways of this.plan.installs) {
      let failure: CommandResult | undefined;
      for (const way of ways.slice(this.firstWay.get(ways) ?? 0)) {
        this.log(`Set-up: ${way}`);
        const result = await this.execute(way);
        if (result.ok && failure) {
          this.firstWay.set(ways, ways.indexOf(way));
          this.notes.add(`The usual set-up failed, so \`${way}\` was used: ${failureBrief(failure)}.`);
        }
        failure = result.ok ? undefined : (failure ?? result);
        if (result.ok || result.timedOut) break;
      }
      if (failure) return failure;
    }
    return undefined;
  }
}
