import type { Finding } from "../../core/findings/finding.ts";
import { isDependencyFile } from "../../gate/dependency-files.ts";
import { someOf } from "../../gate/describe.ts";
import type { Gate } from "../../gate/gate.ts";
import { gateCommands } from "../../gate/plan/lines.ts";
import { type LoneTest, reproduce, runLoneTest, type TestOutcome } from "../../gate/proof/reproduction.ts";
import { buildStep } from "../../gate/step-run.ts";
import { isSharedTestSetup, isTestFile, isTestSupport } from "../../gate/test-files.ts";
import { isToolSetting } from "../../gate/tool-settings.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import { count } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { scanForSecrets } from "../../util/secrets/scan.ts";
import type { JobContext } from "../job-context.ts";

/** The test goes into a comment, and into the marker that carries it to the next run. */
const MAX_TEST_CHARACTERS = 12_000;

/** Runs validators' tests on one commit, one at a time, within the time that an audit has for them. */
export class Reproducer {
  /** The contents of the tests that have failed when the validator tried them. */
  private readonly seenFailing = new Set<string>();
  private readonly seconds: number;
  private readonly outcomes = new Map<string, Promise<TestOutcome>>();
  private secondsLeft: number;

  constructor(
    private readonly jobContext: JobContext,
    private readonly gate: Gate,
    private readonly files: Tree,
    private readonly treeId: string,
    private readonly isInRun: boolean,
  ) {
    this.seconds = jobContext.config.reproduceMinutes * 60;
    this.secondsLeft = this.seconds;
  }

  get notes(): string[] {
    const limit = count(this.jobContext.config.reproduceMinutes, "minute");
    return this.secondsLeft > 0
      ? []
      : [`The time for showing findings with tests ran out: ${limit} (reproduceMinutes).`];
  }

  /** Why this may not be a validator's test, if so. Only a new file will do, so that no test can be weakened or lost. */
  async objectionTo({ file, content }: LoneTest): Promise<string | undefined> {
    const isOther = [isTestSupport, isSharedTestSetup, isToolSetting, isDependencyFile, credentialKind];
    if (!isTestFile(file) || isOther.some((is) => is(file)) || /(^|\/)(\.|node_modules\/)/.test(file))
      return `${file} is not the name of a test. Only tests can be written, named as the project names them.`;
    const taken = this.files.paths.find((path) => `${file}/`.startsWith(`${path}/`) || path.startsWith(`${file}/`));
    if (taken) return `${taken} exists. Write the test in a new file.`;
    if (content.length > MAX_TEST_CHARACTERS) return `Keep the test under ${count(MAX_TEST_CHARACTERS, "character")}.`;
    const hasSecret =
      this.jobContext.masker.mask(content) !== content || (await scanForSecrets(content, file)).length > 0;
    return hasSecret ? "The test holds what looks like a secret. Use a value that is plainly made up." : undefined;
  }

  /** One run, for the validator to see. */
  tryOut(test: LoneTest, findings: readonly Finding[]): Promise<TestOutcome> {
    const code = findings.map(({ excerpt }) => excerpt).join("\n");
    return this.run(test, "once", async () => {
      const outcome = await runLoneTest(this.gate, this.treeId, test, code);
      if (outcome.is === "failing") this.seenFailing.add(test.content);
      return outcome;
    });
  }

  /** The runs that decide whether the test shows this finding. */
  async confirm(test: LoneTest, finding: Finding): Promise<TestOutcome> {
    const objection = await this.objectionTo(test);
    if (objection) return { is: "unclear", output: objection, failures: [] };
    return this.run(test, `for ${finding.file}`, () => reproduce(this.gate, this.treeId, test, finding));
  }

  /** One run of the test that an earlier audit left. Undefined if another file has taken its name since. */
  async repeat({ reproduction, excerpt }: Finding): Promise<TestOutcome | undefined> {
    if (!reproduction) return undefined;
    const test = { file: reproduction.file, content: reproduction.content };
    const isCommitted = (await this.files.read(test.file)) === test.content;
    if (!isCommitted && (await this.objectionTo(test))) return undefined;
    return this.run(test, "once", () => runLoneTest(this.gate, this.treeId, test, excerpt));
  }

  private run(test: LoneTest, purpose: string, work: () => Promise<TestOutcome>): Promise<TestOutcome> {
    const key = JSON.stringify([test, purpose]);
    return cached(this.outcomes, key, () => this.gate.runner.exclusively(() => this.runInTime(test, work)));
  }

  private async runInTime(test: LoneTest, work: () => Promise<TestOutcome>): Promise<TestOutcome> {
    // A test that has already failed is finished work, which the limit must not throw away.
    const isFinished = this.seenFailing.has(test.content);
    if (this.secondsLeft <= 0 && !isFinished)
      return { is: "unclear", output: "No time is left for tests.", failures: [] };
    await this.learnHowTestsRun(test);
    // One test that hangs must leave time for the others.
    const limit = isFinished ? this.seconds : Math.min(this.secondsLeft, this.seconds / 2);
    const started = Date.now();
    const outcome = await this.gate.runner.within(limit, work);
    this.secondsLeft -= (Date.now() - started) / 1000;
    return outcome;
  }

  /** Only a run shows how a project starts a single file. Installing, building and that run are not the tests' time. */
  private async learnHowTestsRun({ file }: LoneTest): Promise<void> {
    const { gate, treeId } = this;
    const projects = gate.projectsRunning([file]);
    await gate.runner.runSteps(treeId, projects.map(buildStep));
    if (gate.baselineOf(projects).length > 0 || !gate.exists || this.jobContext.config.gate.testFile) return;
    this.jobContext.log(`Running the gate once, to learn how to run a test: ${someOf(gateCommands(projects))}`);
    const learn = (): Promise<void> => gate.ensureBaseline(treeId, projects);
    // An audit needs only to see the framework start. A run compares its fixes with these results.
    await (this.isInRun ? learn() : gate.runner.within(this.seconds / 2, learn));
  }
}
