import { type Finding, isBlocking, type Severity } from "../../core/findings/finding.ts";
import { needsRepair } from "../../core/findings/origins.ts";
import type { Pull, Written } from "../../platform/github/read-pull.ts";
import type { Marker } from "../markers.ts";
import type { Dismissal, PullState } from "../state.ts";
import { type Cost, recordedCost } from "./cost.ts";

export const OUTCOMES = [
  "fixedByBugteam",
  "fixedByPerson",
  "dismissed",
  "deferred",
  "ignored",
  "withdrawn",
  "duplicate",
  "open",
  "unknown",
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export const UNKNOWN_REASONS = [
  "commitsAfterLastAudit",
  "resolvedAfterEdit",
  "partialMarker",
  "gateNotRunAgain",
  "reasonNotRecorded",
] as const;
export type UnknownReason = (typeof UNKNOWN_REASONS)[number];

interface Ending {
  outcome: Outcome;
  unknownBecause?: UnknownReason;
}

export interface FindingOutcome
  extends Ending,
    Pick<Finding, "id" | "fingerprint" | "title" | "severity" | "file" | "line"> {
  /** The personas, checks or analyzers that reported it. */
  personas: string[];
  shownByTest: boolean;
}

/** What became of one pull request's blocking findings. It is plain JSON, so it can be stored. */
export interface PullOutcomes {
  number: number;
  title: string;
  url: string;
  state: Pull["state"];
  audits: number;
  /** A marker had no room for every finding, so some may be missing here. */
  isPartial: boolean;
  cost: Cost;
  findings: FindingOutcome[];
}

type Review = Marker<"review">;

interface History {
  pullState: PullState;
  /** Those made before the merge, by fingerprint. */
  dismissals: ReadonlyMap<string, Dismissal>;
  /** The commits in which Bugteam fixed anything. */
  fixCommits: ReadonlySet<string | undefined>;
  blocks(finding: Finding, review: Review): boolean;
}

const unknown = (unknownBecause: UnknownReason): Ending => ({ outcome: "unknown", unknownBecause });

const findingIn = ({ findings }: Review, fingerprint: string): Finding | undefined =>
  findings.find((finding) => finding.fingerprint === fingerprint);

/** `blockOn` applies to the reviews of older releases, which did not record their own. */
export function pullOutcomes(pullState: PullState, blockOn: Severity): PullOutcomes {
  const { pull, reviews } = pullState;
  const atMerge = stateAtMerge(pullState);
  const history: History = {
    pullState,
    dismissals: atMerge.dismissals(),
    fixCommits: new Set([...pullState.findings.keys()].map((fingerprint) => pullState.fixOf(fingerprint))),
    blocks: (finding, review) => isBlocking(finding, review.blockOn ?? blockOn),
  };
  // Nobody could act on a finding that was first reported after the merge.
  const blocking = atMerge.reviews.flatMap((review) => review.findings.filter((one) => history.blocks(one, review)));
  const distinct = new Map(blocking.map((finding) => [finding.fingerprint, finding]));
  return {
    number: pull.ref.number,
    title: pull.title,
    url: pull.url,
    state: pull.state,
    audits: reviews.length,
    isPartial: reviews.some(({ partial }) => partial),
    cost: recordedCost(pullState),
    findings: [...distinct.values()].map((finding) => findingOutcome(finding, history)),
  };
}

function stateAtMerge(pullState: PullState): PullState {
  const { pull } = pullState;
  const { mergedAt } = pull;
  if (!mergedAt) return pullState;
  const isInTime = ({ createdAt }: Written): boolean => Date.parse(createdAt) <= Date.parse(mergedAt);
  return pullState.withPull({
    ...pull,
    reviews: pull.reviews.filter(isInTime),
    comments: pull.comments.filter(isInTime),
    threads: pull.threads.map((thread) => ({ ...thread, comments: thread.comments.filter(isInTime) })),
  });
}

function findingOutcome(finding: Finding, history: History): FindingOutcome {
  const { id, fingerprint, title, severity, file, line, personas, reviewers } = finding;
  const isShownIn = (review: Review): boolean =>
    Boolean(review.reproduced?.includes(fingerprint) || findingIn(review, fingerprint)?.reproduction);
  return {
    ...{ id, fingerprint, title, severity, file, line },
    personas: [...new Set(personas?.length ? personas : reviewers)],
    shownByTest: history.pullState.reviews.some(isShownIn),
    ...endingOf(finding, history),
  };
}

/** A finding can close and come back, so only what followed its last report counts. */
function endingOf(finding: Finding, history: History): Ending {
  const { fingerprint } = finding;
  const { reviews } = history.pullState;
  const lastReport = reviews.findLastIndex((review) => findingIn(review, fingerprint));
  const later = reviews.slice(lastReport + 1);
  const stillBlocked = reviews
    .slice(lastReport, lastReport + 1)
    .some((review) => history.blocks(findingIn(review, fingerprint) ?? finding, review));
  if (!stillBlocked) return { outcome: "withdrawn" };

  const closing = later.find(({ closed }) => closed?.[fingerprint] !== undefined) ?? later[0];
  if (!closing || closing.dismissed.includes(fingerprint)) return decided(fingerprint, history) ?? leftOpen(history);

  // A fix that an audit has seen, while still reporting the finding, did not end it.
  const fix = history.pullState.fixOf(fingerprint);
  const hasOwnFix = fix !== undefined && !reviews.slice(0, lastReport + 1).some(({ sha }) => sha === fix);
  const closedAs = closing.closed?.[fingerprint];
  if (closedAs === "refuted") return { outcome: "withdrawn" };
  if (closedAs === "merged") return { outcome: "duplicate" };
  if (closedAs === "dismissed" || closedAs === "deferred") return { outcome: closedAs };
  if (closedAs === "gone" && needsRepair(finding)) return unknown("gateNotRunAgain");
  if (closedAs === "fixed" || closedAs === "gone") {
    // Bugteam's fix for one finding can end another too.
    return hasOwnFix || history.fixCommits.has(closing.sha) ? fixedByBugteam(history) : { outcome: "fixedByPerson" };
  }
  if (closing.partial) return unknown("partialMarker");
  return hasOwnFix ? fixedByBugteam(history) : unknown("reasonNotRecorded");
}

function fixedByBugteam({ pullState }: History): Ending {
  const mayBeUndone =
    pullState.status?.state.push?.isUndo && pullState.status.state.push.parent === pullState.last?.sha;
  return mayBeUndone && !isHeadAudited(pullState) ? unknown("commitsAfterLastAudit") : { outcome: "fixedByBugteam" };
}

function decided(fingerprint: string, { pullState, dismissals }: History): Ending | undefined {
  const dismissal = dismissals.get(fingerprint);
  if (!dismissal) return undefined;
  if (dismissal.issue) return { outcome: "deferred" };
  // People also resolve a thread because they have fixed it, and no audit looks at the finding after that.
  const isOutdated = pullState.threads.get(fingerprint)?.line === null;
  return isOutdated && !dismissal.reason ? unknown("resolvedAfterEdit") : { outcome: "dismissed" };
}

function leftOpen({ pullState }: History): Ending {
  if (pullState.pull.state !== "MERGED") return { outcome: "open" };
  return isHeadAudited(pullState) ? { outcome: "ignored" } : unknown("commitsAfterLastAudit");
}

function isHeadAudited({ last, pull }: PullState): boolean {
  return last?.sha === pull.headRefOid;
}
