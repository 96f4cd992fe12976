import { setTimeout as sleep } from "node:timers/promises";
import type { Report } from "../../core/report/schema.ts";
import { assess } from "../../gate/assessment.ts";
import { failureBrief, failuresBrief } from "../../gate/describe.ts";
import { Gate } from "../../gate/gate.ts";
import type { Ecosystem, Target } from "../../gate/siblings/ecosystem.ts";
import type { Targets } from "../../gate/siblings/pins.ts";
import { TestRunner } from "../../gate/test-runner.ts";
import { pinMessage } from "../../loop/commit-message.ts";
import { needsSignOff } from "../../loop/sign-off.ts";
import { pullName } from "../../platform/github/pull-ref.ts";
import { auditWith, type JobOptions, published, requireOpen } from "../../pull-request/jobs.ts";
import type { PullPublisher } from "../../pull-request/publisher.ts";
import { append } from "../../util/collections.ts";
import { BugteamError } from "../../util/errors.ts";
import { clip, oneLine, shortSha } from "../../util/phrases.ts";
import type { SetSession } from "../sets/session.ts";
import { isVisible } from "../sets/set.ts";
import { pinText, type StalePin, stalenessOf } from "./stale-pins.ts";

const NOT_PUBLISHED =
  /\b(?:ETARGET|E404)\b|No matching (?:version|distribution)|(?:Couldn't find any|no) versions?|No candidates found|NO_MATCHING_VERSION|unknown revision|doesn't match any versions/i;
const PUBLISHING_MS = 30 * 60_000;
const BY_HAND = "Update it yourself and push; the merge can then carry on.";

/** Points a member at its merged providers' releases, runs the gate on that, pushes it, and audits the new head. */
export function updatePins(session: SetSession, options: JobOptions = {}): Promise<Report> {
  const { subject, mergeBase, fetcher, conversation } = session;
  requireOpen(session);
  return published(session, { ...options, mode: "run" }, async (publisher) => {
    const set = await session.findSet();
    const staleness = await stalenessOf(fetcher, set, set.origin, { head: subject.head, mergeBase });
    const isShown = ({ provider }: StalePin): boolean => isVisible(provider, set.origin);
    const [stale, doubtful] = [staleness.stale.filter(isShown), staleness.doubtful.filter(isShown)];
    if (stale.length === 0 && doubtful.length > 0) {
      // Where no code may run, the pull request's own checks have to tell.
      const failure =
        session.mayRunCode && (await withReleases(session, (runner) => gateFailure(runner, subject.head, mergeBase)));
      await publisher.triedPins(subject.head, !failure);
      if (failure) session.jobContext.log(`With ${doubtful.map(pinText).join(", ")}, the gate fails: ${failure}`);
      if (failure && doubtful.every(({ target }) => target)) stale.push(...doubtful);
    }
    const early = stale.find(({ target }) => !target);
    if (early) {
      const cause = `${pinText(early)} cannot be updated yet: ${pullName(early.provider.ref)} is not merged and released.`;
      throw new BugteamError(cause, "`/bugteam merge` does all of that in order.");
    }
    if (stale.length > 0 && !session.mayRunCode) {
      const why = conversation.pull.isCrossRepository ? "it comes from a fork" : "there is no workflow to run its gate";
      throw new BugteamError(`Bugteam cannot update ${stale.map(pinText).join(", ")}: ${why}.`, BY_HAND);
    }
    const head = stale.length > 0 ? await pushPins(session, publisher, stale) : subject.head;
    return auditWith({ ...session, subject: { ...subject, head, providers: undefined } }, publisher, options);
  });
}

async function pushPins(session: SetSession, publisher: PullPublisher, stale: readonly StalePin[]): Promise<string> {
  const { subject, jobContext, mergeBase, branch } = session;
  const targets = new Map<Ecosystem, Target[]>();
  // Where two members of one repository provide a package, the later comes first.
  for (const { ecosystem, target } of stale)
    if (target && !targets.get(ecosystem)?.some(({ offer }) => offer.name === target.offer.name))
      append(targets, ecosystem, target);
  const names = [...targets.values()]
    .flat()
    .map(({ offer, version, commit }) => `${offer.name} to ${version ?? shortSha(commit)}`);
  await publisher.auditing(subject.head, `updating ${names.join(", ")}`);

  const tree = await withReleases(session, async (runner) => {
    const tree = await repinOncePublished(runner, subject.head, targets);
    const failure = await gateFailure(runner, tree, mergeBase);
    if (failure)
      throw new BugteamError(
        `After updating ${names.join(", ")}, the gate fails, so nothing was pushed: ${failure}`,
        "",
      );
    return tree;
  });
  if (await subject.repository.hasTree(subject.head, tree))
    throw new BugteamError(`Bugteam cannot tell how to update ${stale.map(pinText).join(", ")}.`, BY_HAND);
  const message = pinMessage(names, [...new Set(stale.map(({ provider }) => pullName(provider.ref)))]);
  const draft = { parent: subject.head, tree, message, signOff: needsSignOff(jobContext.config, subject) };
  await publisher.committing(draft, undefined);
  const outcome = await branch.append(draft);
  if ("overtakenBy" in outcome)
    throw new BugteamError("The branch moved meanwhile, so nothing was pushed.", "Give the command again.");
  jobContext.log(`Updated ${names.join(", ")} in ${shortSha(outcome.commit)}`);
  return outcome.commit;
}

function withReleases<T>({ subject, jobContext }: SetSession, work: (runner: TestRunner) => Promise<T>): Promise<T> {
  return TestRunner.use({ ...subject, providers: undefined }, jobContext, work);
}

async function gateFailure(runner: TestRunner, tree: string, mergeBase: string): Promise<string | undefined> {
  const gate = new Gate(runner);
  if (!gate.exists) return undefined;
  const { broken, problem } = await assess(gate, tree, mergeBase);
  return broken.length > 0 ? `${failuresBrief(broken)}.` : problem;
}

/** A registry has a release some time after its commit has merged. */
async function repinOncePublished(runner: TestRunner, head: string, targets: Targets): Promise<string> {
  const { signal, log } = runner.context;
  const deadline = Date.now() + PUBLISHING_MS;
  let lastSeen: string | undefined;
  for (let turn = 0; ; turn++) {
    const outcome = await runner.repin(head, targets);
    if ("tree" in outcome) return outcome.tree;
    const { output } = outcome.failure;
    if (!NOT_PUBLISHED.test(output))
      throw new BugteamError(`The pin could not be updated: ${failureBrief(outcome.failure)}.`, BY_HAND);
    const seen = registryAnswerIn(output);
    if (Date.now() > deadline) {
      const cause = `The release was not published within 30 minutes. Last seen: ${seen}`;
      throw new BugteamError(cause, "Publish it, and merge again to carry on.");
    }
    if (seen !== lastSeen) log(`Waiting for the release to be published. Last seen: ${seen}`);
    lastSeen = seen;
    await sleep(Math.min(30_000, 1000 * 2 ** turn), undefined, { signal }).catch(() => signal.throwIfAborted());
  }
}

/** The lines that say what is missing. The others hold times and log files, which differ at every try. */
function registryAnswerIn(output: string): string {
  const lines = output.split("\n").filter((line) => NOT_PUBLISHED.test(line) || / 404 Not Found/.test(line));
  return clip(oneLine(lines.join(" ")), 300);
}
