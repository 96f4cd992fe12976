import type { Repository } from "../../platform/git/repository.ts";
import type { Origin } from "../../platform/git/submodules.ts";
import { Worktree } from "../../platform/git/worktree.ts";
import { Exclusive } from "../../util/exclusive.ts";
import { type GateContext, type ProjectShell, withShell } from "../commands.ts";
import type { ProjectPlan } from "../plan/project.ts";
import type { Siblings } from "../siblings/siblings.ts";
import { Executor } from "./executor.ts";
import { Layout } from "./layout.ts";

/** What a workbench is made for. */
export interface WorkbenchSpec {
  repository: Repository;
  origin: Origin | undefined;
  plan: ProjectPlan;
  /** The files of the user's checkout that `gate.copy` names. */
  copied: readonly string[];
}

/** What differs between the runners that share a workbench. */
export interface Borrower {
  context: GateContext;
  head: string;
  /** The siblings that its commands get at present. */
  siblings: Siblings | undefined;
  /** Stays set while it does without its siblings. */
  isLinked?: boolean;
}

/** A worktree with its shell and its installations. It can outlive a runner, and runners take turns at it. */
export class Workbench {
  readonly shell: ProjectShell;
  readonly executor: Executor;
  readonly layout: Layout;
  /** By a tree that points at siblings: that tree with its lockfiles updated. */
  readonly relocked = new Map<string, string>();
  private readonly exclusive = new Exclusive();
  private head: string;

  private constructor(
    readonly spec: WorkbenchSpec,
    readonly worktree: Worktree,
    shell: ProjectShell,
    private readonly turn: { borrower: Borrower },
    warnings: ReadonlySet<string>,
  ) {
    this.head = turn.borrower.head;
    this.shell = {
      ...shell,
      async execute(command, options) {
        const { context } = turn.borrower;
        // The shell is older than this borrower, whose own signal must stop the command.
        const withSignal = { ...options, signal: context.signal };
        try {
          return await shell.execute(command, withSignal);
        } finally {
          for (const warning of warnings) context.warnings?.add(warning);
        }
      },
    };
    const { plan, copied } = spec;
    const siblings = (): Siblings | undefined => turn.borrower.siblings;
    this.executor = new Executor(worktree.path, plan.projects.length > 1, this.shell, turn.borrower.context, siblings);
    const log = (line: string): void => turn.borrower.context.log(line);
    this.layout = new Layout({ worktree, shell: this.shell, plan, copied, execute: this.executor.runLine, log });
  }

  /** The worktree and its processes live as long as `work` does. */
  static async use<T>(spec: WorkbenchSpec, first: Borrower, work: (workbench: Workbench) => Promise<T>): Promise<T> {
    const turn = { borrower: first };
    const warnings = new Set<string>();
    const log = (line: string): void => {
      const { context } = turn.borrower;
      // Another workbench may have given the job the same warning.
      if (![...warnings].some((warning) => context.warnings?.has(warning))) context.log(line);
    };
    const context = { ...first.context, log, warnings: first.context.warnings && warnings };
    const worktree = await Worktree.create(spec.repository, first.head, spec.origin);
    try {
      return await withShell(worktree.path, spec.repository, context, async (shell) => {
        const workbench = new Workbench(spec, worktree, shell, turn, warnings);
        await workbench.executor.createFolders();
        return work(workbench);
      });
    } finally {
      await worktree.remove();
    }
  }

  /** Nobody else uses the worktree while `work` lasts. */
  takeTurn<T>(borrower: Borrower, work: () => Promise<T>): Promise<T> {
    return this.exclusive.run(async () => {
      this.turn.borrower = borrower;
      this.worktree.nearby = borrower.siblings?.all.map(({ repository }) => repository.commonDir) ?? [];
      if (this.head !== borrower.head) await this.worktree.moveHead(borrower.head);
      this.head = borrower.head;
      return work();
    });
  }
}
