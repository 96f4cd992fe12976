import type { Finding, Reproduction } from "../../core/findings/finding.ts";
import { RUN_TRAILER } from "../../core/trailers.ts";
import { failsAlike } from "../../gate/proof/failing-alike.ts";
import { type LoneTest, reproduce, runLoneTest, type TestOutcome, unclear } from "../../gate/proof/reproduction.ts";
import { cached } from "../../util/collections.ts";
import type { Purpose, ScratchTests } from "./scratch-tests.ts";

/** What a test that fails on the head does on the merge base. */
export interface BaseResult extends Pick<Reproduction, "on_base" | "base_output"> {
  failsAlike: boolean;
}

/** How many of Bugteam's latest commits are asked whether they broke a test. */
const OWN_COMMITS_TRIED = 5;

/** Runs validators' tests: on the head to show a bug, and on earlier commits to tell where the bug came from. */
export class Reproducer {
  /** The contents of the tests that have failed on the head. */
  private readonly seenFailing = new Set<string>();
  private readonly outcomes = new Map<string, Promise<TestOutcome>>();

  constructor(
    readonly scratchTests: ScratchTests,
    /** The checkout's last commit, for an audit of uncommitted work. */
    private readonly lastCommit: string,
  ) {}

  /** One run, for the validator to see. */
  tryOut(test: LoneTest, findings: readonly Finding[]): Promise<TestOutcome> {
    const code = findings.map(({ excerpt }) => excerpt).join("\n");
    return this.runOnce(this.scratchTests.headTree, test, code);
  }

  /** The runs that decide whether the test shows this finding. */
  async confirm(test: LoneTest, finding: Finding): Promise<TestOutcome> {
    const { gate, headTree } = this.scratchTests;
    const objection = await this.scratchTests.objectionTo(test);
    if (objection) return unclear(objection);
    return this.run(headTree, test, finding.file, () => reproduce(gate, headTree, test, finding));
  }

  /** One run of the test that an earlier audit left. Undefined if another file has taken its name since. */
  async repeat({ reproduction, excerpt }: Finding): Promise<TestOutcome | undefined> {
    if (!reproduction) return undefined;
    const test = { file: reproduction.file, content: reproduction.content };
    const isCommitted = (await this.scratchTests.change.tree.read(test.file)) === test.content;
    if (!isCommitted && (await this.scratchTests.objectionTo(test))) return undefined;
    return this.runOnce(this.scratchTests.headTree, test, excerpt);
  }

  /** Runs on the merge base a test that has failed on the head. */
  async tryOnBase(test: LoneTest, onHead: TestOutcome): Promise<BaseResult> {
    const onBase = await this.runOnce(this.scratchTests.baseTree, test);
    if (onBase.is === "passing") return { on_base: "passed", failsAlike: false };
    if (onBase.is === "unclear") return { on_base: "could_not_run", base_output: onBase.output, failsAlike: false };
    const isAlike = failsAlike(onHead.failures, onBase.failures);
    return { on_base: "failed", base_output: onBase.output, failsAlike: isAlike };
  }

  /** The commit of Bugteam's own that broke a test which fails on the head, if one did. */
  async findBreakingFix(test: LoneTest, onHead: TestOutcome): Promise<string | undefined> {
    const { repository, mergeBase, head } = this.scratchTests.change;
    const worksAt = async (commit: string): Promise<boolean> => {
      const outcome = await this.runOnce(await repository.treeIdOf(commit), test);
      return outcome.is === "passing" || onHead.failures.some(({ id }) => outcome.passed?.includes(id));
    };
    const filters = ["--first-parent", `--grep=^${RUN_TRAILER}: `, `--max-count=${OWN_COMMITS_TRIED}`];
    const tip = (await repository.commitOf(head)) ?? this.lastCommit;
    const listed = await repository.git.optional(["rev-list", ...filters, `${mergeBase}..${tip}`, "--"]);
    for (const commit of (listed ?? "").split("\n").filter(Boolean)) {
      if (await worksAt(`${commit}^`)) return (await worksAt(commit)) ? undefined : commit;
    }
    return undefined;
  }

  private runOnce(tree: string, test: LoneTest, bugCode = ""): Promise<TestOutcome> {
    return this.run(tree, test, "", () => runLoneTest(this.scratchTests.gate, tree, test, bugCode));
  }

  /** `bugFile` tells the confirming runs for one file from a single run. */
  private run(tree: string, test: LoneTest, bugFile: string, work: () => Promise<TestOutcome>): Promise<TestOutcome> {
    return cached(this.outcomes, JSON.stringify([tree, test.file, test.content, bugFile]), async () => {
      const purpose: Purpose = this.seenFailing.has(test.content) ? "confirmation" : "reproduction";
      const outcome = await this.scratchTests.run(tree, test, purpose, work);
      if (outcome.is === "failing") this.seenFailing.add(test.content);
      return outcome;
    });
  }
}
