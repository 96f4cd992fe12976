import type { Repository } from "../../platform/git/repository.ts";
import { everyCommand } from "../plan/lines.ts";
import { SIBLINGS_VARIABLE } from "../worktree/executor.ts";
import type { Borrower, Workbench } from "../worktree/workbench.ts";
import { Links } from "./links.ts";
import { repinOnce } from "./repin.ts";
import type { Sibling, Siblings } from "./siblings.ts";

/** Which siblings one runner's commands get in place of their releases. */
export class Linker {
  /** Undefined while the commands get the releases. */
  links: Links | undefined;

  constructor(
    private readonly repository: Repository,
    private readonly workbench: Workbench,
    private readonly borrower: Borrower,
  ) {}

  link(siblings: Siblings): void {
    const { repository, workbench, borrower } = this;
    const { log } = borrower.context;
    this.switchTo(new Links(siblings, repository, (tree, targets) => repinOnce(workbench, tree, targets, log)));
    borrower.isLinked = true;
  }

  /** The siblings that the commands have been run with. */
  get linked(): Sibling[] {
    const isNamed = everyCommand(this.workbench.spec.plan).join().includes(SIBLINGS_VARIABLE);
    return [...((isNamed ? this.links?.siblings.all : this.links?.used) ?? [])];
  }

  get notes(): string[] {
    return this.linked.map(({ label, name }) => `The gate ran with ${label} in place of the released ${name}.`);
  }

  async dependsOn(name: string, tree: string): Promise<boolean> {
    const linked = await this.links?.over(tree);
    return (linked && "failure" in linked) || this.linked.some((sibling) => sibling.name === name);
  }

  async withoutSiblings<T>(work: () => Promise<T>): Promise<T> {
    const { links, linked } = this;
    if (linked.length === 0) return work();
    this.switchTo(undefined);
    try {
      return await work();
    } finally {
      this.switchTo(links);
    }
  }

  private switchTo(links: Links | undefined): void {
    this.links = links;
    this.borrower.siblings = links?.siblings;
  }
}
