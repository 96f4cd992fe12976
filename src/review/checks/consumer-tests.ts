import { certainFinding, type NewFinding } from "../../core/findings/finding.ts";
import { testsOfConsumer } from "../../core/findings/origins.ts";
import { assess } from "../../gate/assessment.ts";
import type { GateContext } from "../../gate/commands.ts";
import { failuresBrief, failuresDetail, someOf } from "../../gate/describe.ts";
import { type Failure, failuresOf, newFailures, uniqueIds } from "../../gate/failures.ts";
import { Gate } from "../../gate/gate.ts";
import { contextFor, type Sibling } from "../../gate/siblings/siblings.ts";
import { isTestFile } from "../../gate/test-files.ts";
import { TestRunner } from "../../gate/test-runner.ts";
import { withPool } from "../../gate/worktree/pool.ts";
import type { Change } from "../../platform/git/change.ts";
import { commitFor } from "../../platform/git/commit.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { clip, count } from "../../util/phrases.ts";
import type { JobContext } from "../job-context.ts";
import { asSibling, type RelatedRepositories, type RelatedRepository } from "../related-repositories.ts";
import type { Contribution } from "../result.ts";

export interface ConsumerResults extends Contribution {
  /** The reviewers whose earlier findings this speaks for. */
  looked: string[];
}

/** Runs the direct consumers' tests against the change. `own` is the audited repository, as they depend on it. */
export async function testConsumers(
  jobContext: JobContext,
  change: Change,
  related: RelatedRepositories,
  own: Omit<Sibling, "id">,
): Promise<ConsumerResults> {
  const { repositories, maxRepositories, maxMinutes } = jobContext.config.consumerTests;
  const isChosen = ({ name, slug }: RelatedRepository): boolean =>
    repositories?.some((one) => [name, slug].some((known) => known.toLowerCase() === one.toLowerCase())) ?? true;
  const consumers = related.repositories
    .filter(({ isConsumer }) => isConsumer)
    .toSorted((a, b) => Number(!a.sibling) - Number(!b.sibling));
  const chosen = change.files.length > 0 ? consumers.filter(isChosen) : [];
  const results: Required<Pick<ConsumerResults, "newFindings" | "notes" | "looked">> = {
    newFindings: [],
    notes: chosen
      .slice(maxRepositories)
      .map(({ name }) => untested(name, "consumerTests.maxRepositories was reached.")),
    looked: consumers.filter((one) => !chosen.includes(one)).map(({ name }) => testsOfConsumer(name)),
  };
  const deadline = AbortSignal.timeout(Math.ceil(maxMinutes * 60_000));
  for (const consumer of chosen.slice(0, maxRepositories)) {
    const { name } = consumer;
    const signal = AbortSignal.any([jobContext.signal, deadline]);
    const context = { ...jobContext, signal, log: (line: string) => jobContext.log(`${name}: ${line}`) };
    try {
      signal.throwIfAborted();
      jobContext.log(`Running the tests of ${name} against this change`);
      const broken = await withPool(() => brokenIn(context, consumer, related, change, own));
      results.looked.push(testsOfConsumer(name));
      if (broken.length > 0) results.newFindings.push(findingFor(change, consumer, broken));
      else results.notes.push(`No test of ${name} fails because of this change.`);
    } catch (error) {
      jobContext.signal.throwIfAborted();
      const late = `the limit of ${count(maxMinutes, "minute")} (consumerTests.maxMinutes) was reached.`;
      results.notes.push(untested(name, deadline.aborted ? late : explain(error)));
    }
  }
  return results;
}

const untested = (name: string, why: string): string => `The tests of the consumer ${name} were not run: ${why}`;

async function brokenIn(
  outer: GateContext,
  consumer: RelatedRepository,
  { repositories }: RelatedRepositories,
  change: Change,
  own: Omit<Sibling, "id">,
): Promise<Failure[]> {
  if (consumer.sibling?.isFork) throw new BugteamError(`${consumer.sibling.label} comes from a fork.`, "");
  const subject = await asSibling(consumer);
  const others = repositories.filter((one) => one !== consumer && consumer.sibling && one.sibling?.isFork === false);
  const alongside = await Promise.all(others.map(asSibling));
  const head = await commitFor(subject.repository, subject.id);
  const context = await contextFor(outer, subject);
  const against = <T>(id: string, work: (gate: Gate) => Promise<T>): Promise<T> => {
    const providers = async () => ({ siblings: [{ ...own, id }, ...alongside], notes: [] });
    return TestRunner.use({ ...subject, head, providers }, context, (runner) => work(new Gate(runner)));
  };

  const broken = await against(change.head, async (gate) => {
    if (!gate.exists) throw new BugteamError("it has no gate.", "");
    if (!(await gate.runner.dependsOn(own.name, head)))
      throw new BugteamError(
        "no manifest of it names this repository, and its gate does not use BUGTEAM_SIBLINGS.",
        "",
      );
    const base = (await consumer.sibling?.mergeBase())?.id ?? head;
    const { broken, problem, run } = await assess(gate, head, base);
    if (!problem) return broken;
    const { steps } = run;
    // If it installs with the library as it was, this change has broken the library's build or its package.
    const isOurs =
      steps.some(({ isSetup }) => isSetup) && !(await against(change.mergeBase, ({ runner }) => runner.prepare(head)));
    if (isOurs) return failuresOf(steps);
    throw new BugteamError(problem, "");
  });
  if (broken.every(({ run }) => run.isSetup)) return broken;
  // What is on the base and not yet released is not this change's doing.
  const before = await against(change.mergeBase, async (gate) =>
    gate.runSteps(head, await gate.wholeSteps(head, gate.projects)),
  );
  return newFailures(broken, before.some(({ isSetup }) => isSetup) ? [] : failuresOf(before));
}

function findingFor({ files }: Change, { name, sibling }: RelatedRepository, broken: Failure[]): NewFinding {
  const isSource = ({ path }: { path: string }): boolean =>
    !isTestFile(path) && !/\.(md|json|ya?ml|toml|lock)$/.test(path);
  const file = files.find(isSource) ?? files[0];
  const [added] = linesWithSign(file?.hunks ?? [], "+");
  return certainFinding(testsOfConsumer(name), {
    title: broken.some(({ run }) => run.isSetup)
      ? `${name} cannot install this change`
      : clip(`This change makes a test of ${name} fail: ${someOf(uniqueIds(broken))}`, 200),
    severity: "P1",
    category: "contract",
    file: file?.path ?? "",
    line: added?.newLine ?? 1,
    excerpt: clip(added?.text ?? "", 400),
    why_it_matters: `In ${sibling?.label ?? name}, ${failuresBrief(broken)}. That does not happen without this change. The cause may lie in any of its files.`,
    evidence: [failuresDetail(broken)],
    suggested_fix: `Keep the old behaviour, or adapt ${name} in ${sibling?.label ?? "a sibling pull request"}. Then run the loop again.`,
  });
}
