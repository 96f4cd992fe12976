import { expect, test } from "vitest";
import { emptyCoverage } from "../../../src/core/report/schema.ts";
import { marker, readMarker } from "../../../src/pull-request/markers.ts";
import { reviewBody } from "../../../src/pull-request/review-body.ts";
import { PullState } from "../../../src/pull-request/state.ts";
import { withJobCost } from "../../../src/pull-request/stats/cost.ts";
import { pullOutcomes } from "../../../src/pull-request/stats/outcomes.ts";
import { tallyOutcomes } from "../../../src/pull-request/stats/tally.ts";
import { decision, finding, review, sha, status } from "./markers.ts";

const BOT = "bugteam[bot]";
const MERGED_AT = "2026-01-02T00:00:00Z";
const A = finding("a");
const TEST = { file: "a.test.js", content: "check();", output: "gave 100" };

const written = (text) => ({
  ...{ author: BOT, viewerDidAuthor: false, createdAt: "2026-01-01T00:00:00Z" },
  ...(typeof text === "string" ? { body: text } : text),
});
const late = (body) => ({ body, createdAt: "2026-01-03T00:00:00Z" });
const thread = (fields, ...replies) => ({
  ...{ isResolved: false, resolvedBy: null, line: 1, ...fields },
  comments: [marker("finding", { id: "a", fingerprint: "a" }), ...replies].map(written),
});
const fixedIn = (loop) => thread({}, marker("once", { key: "fix", fixedIn: sha(loop) }));
const BY_HAND = { isResolved: true, resolvedBy: { login: "author" } };

function outcomes(texts, { head = 1, state = "MERGED", ...fields } = {}, blockOn = "P2") {
  const pull = {
    ...{ ref: { number: 1 }, author: "author", state, headRefOid: sha(head), reviews: [], threads: [] },
    ...{ mergedAt: state === "MERGED" ? MERGED_AT : null, comments: texts.map(written), ...fields },
  };
  return pullOutcomes(new PullState(pull as never, [BOT]), blockOn as never);
}

const FIRST = review(1, [A]);
const closedAs = (as, loop = 2, fields = {}) => review(loop, [], { closed: { a: as }, ...fields });
const UNDO = status({ push: { loop: 0, isUndo: true, parent: sha(2), tree: sha(9), fixes: [] } });
const fixedWithoutThread = (fingerprint) => status({ fixed: [{ fingerprint, commit: sha(2) }] });

// biome-ignore format: a table
test.each([
  ["open at the merged commit", [FIRST], {}, "ignored"],
  ["open at a verdict carried to the merged commit", [FIRST, status({ carried: { loop: 1, sha: sha(5), mergeBase: sha(0) } })], { head: 5 }, "ignored"],
  ["open before the last commit", [FIRST], { head: 2 }, "commitsAfterLastAudit"],
  ["given a fix that no audit saw", [FIRST], { head: 2, threads: [fixedIn(2)] }, "commitsAfterLastAudit"],
  ["in an open pull request", [FIRST], { state: "OPEN" }, "open"],
  ["in an abandoned pull request", [FIRST], { state: "CLOSED" }, "open"],
  ["closed after Bugteam's fix", [FIRST, closedAs("fixed")], { head: 2, threads: [fixedIn(2)] }, "fixedByBugteam"],
  ["fixed with no thread", [FIRST, closedAs("fixed"), fixedWithoutThread("a")], { head: 2 }, "fixedByBugteam"],
  ["ended by Bugteam's fix for another", [review(1, [A, finding("b")]), closedAs("gone"), fixedWithoutThread("b")], { head: 2 }, "fixedByBugteam"],
  ["fixed and then undone", [FIRST, closedAs("fixed"), UNDO], { head: 3, threads: [fixedIn(2)] }, "commitsAfterLastAudit"],
  ["fixed and back again", [FIRST, closedAs("fixed"), review(3, [A])], { head: 3, threads: [fixedIn(2)] }, "ignored"],
  ["gone after a person's push", [FIRST, closedAs("gone")], { head: 2 }, "fixedByPerson"],
  ["gone only after Bugteam's fix had failed", [FIRST, review(2, [A]), closedAs("gone", 3)], { head: 3, threads: [fixedIn(2)] }, "fixedByPerson"],
  ["gone, and its thread resolved afterwards", [FIRST, closedAs("gone")], { head: 2, threads: [thread(BY_HAND)] }, "fixedByPerson"],
  ["gone in an audit that ended after the merge", [FIRST, late(closedAs("gone"))], { head: 2 }, "fixedByPerson"],
  ["about a gate that was not run again", [review(1, [finding("a", { origin: "gate" })]), closedAs("gone")], { head: 2 }, "gateNotRunAgain"],
  ["refuted", [FIRST, closedAs("refuted")], { head: 2 }, "withdrawn"],
  ["found to be older than the change", [FIRST, review(2, [{ ...A, pre_existing: true }])], { head: 2 }, "withdrawn"],
  ["merged into another", [FIRST, closedAs("merged")], { head: 2 }, "duplicate"],
  ["dismissed", [FIRST, decision("a")], {}, "dismissed"],
  ["in a file that is now ignored", [FIRST, closedAs("dismissed")], { head: 2 }, "dismissed"],
  ["deferred", [FIRST, decision("a", { issue: 7 }), review(2, [], { dismissed: ["a"] })], { head: 2 }, "deferred"],
  ["dismissed after the merge", [FIRST, late(decision("a"))], {}, "ignored"],
  ["dismissed by a stranger's marker", [FIRST, { body: decision("a"), author: "stranger" }], {}, "ignored"],
  ["dismissed, and that taken back", [FIRST, closedAs("dismissed", 2, { dismissed: ["a"] })], { head: 2, threads: [thread({})] }, "ignored"],
  ["resolved by hand", [FIRST], { threads: [thread(BY_HAND)] }, "dismissed"],
  ["resolved by a fork's author", [FIRST], { threads: [thread(BY_HAND)], isCrossRepository: true }, "ignored"],
  ["resolved by hand after an edit", [FIRST], { head: 2, threads: [thread({ ...BY_HAND, line: null })] }, "resolvedAfterEdit"],
  ["missing from a partial marker", [FIRST, review(2, [], { partial: true, closed: {} })], { head: 2 }, "partialMarker"],
  ["missing from an older release's marker", [FIRST, review(2, [])], { head: 2 }, "reasonNotRecorded"],
  ["fixed by an older release", [FIRST, review(2, [])], { head: 2, threads: [fixedIn(2)] }, "fixedByBugteam"],
  ["closed in a way that only a later release knows", [FIRST, closedAs("other")], { head: 2 }, "reasonNotRecorded"],
])("a finding %s", (_, texts, pull, expected) => {
  const [{ outcome, unknownBecause }] = outcomes(texts, pull).findings;
  expect(outcome === "unknown" ? unknownBecause : outcome).toBe(expected);
});

test("only findings that blocked before the merge count, each once", () => {
  const all = [A, finding("mild", { severity: "P2" }), finding("advice", { autofix_class: "advisory" })];
  const ids = (...given) => outcomes(...(given as [never])).findings.map(({ id }) => id);
  expect(ids([review(1, all), review(2, all)])).toEqual(["a", "mild"]);
  expect(ids([review(1, all)], {}, "P1")).toEqual(["a"]);
  expect(ids([review(1, all, { blockOn: "P1" })])).toEqual(["a"]);
  expect(ids([late(FIRST)])).toEqual([]);
  expect(ids([{ body: FIRST, author: "stranger" }])).toEqual([]);
});

const spent = (loop, job, usd) => review(loop, [A], { cost: { job, usd } });

// biome-ignore format: a table
test.each([
  ["running totals", [spent(1, "x", 0.1), spent(2, "x", 0.3), spent(3, "y", 0.2), status({ costs: [{ job: "x", usd: 0.4 }, { job: "y", usd: 0.2 }] })], 0.6, true],
  ["a deleted status", [spent(1, "x", 0.1)], 0.1, false],
  ["an unpriced model", [spent(1, "x", null), status({ costs: [{ job: "x", usd: null }] })], 0, false],
  ["an older release's audit", [FIRST, spent(2, "x", 0.1), status({ costs: [] })], 0.1, false],
  ["an older release without a model", [review(1, [A], { checksOnly: true })], 0, true],
])("the cost with %s", (_, texts, usd, isComplete) => {
  expect(outcomes(texts).cost).toEqual({ usd, isComplete });
});

test("the status keeps one entry for each job that spent something", () => {
  const costs = withJobCost([{ job: "x", usd: 1 }], { job: "x", usd: 2 });
  expect(withJobCost(costs, { job: "y", usd: 0 })).toEqual([{ job: "x", usd: 2 }]);
});

test("a marker records closures, and that a test showed a finding when the test does not fit", () => {
  const content = Array.from({ length: 3000 }, () => crypto.randomUUID()).join();
  const audit = {
    ...{ loop: 2, sha: sha(2), mergeBase: sha(0), verdict: "not_ready", checksOnly: false, approach: {} },
    findings: [finding("b", { reproduction: { ...TEST, content } })],
    closed: [A, finding("never-posted")].map((one) => ({ ...one, as: "refuted", reason: "No." })),
    coverage: emptyCoverage(),
  };
  const given = { audit, blockOn: "P2", nonce: "n", dismissed: [], threaded: [], unanchored: [] };
  const body = reviewBody({ ...given, earlierReviews: [readMarker("review", FIRST)] } as never);
  expect(readMarker("review", body).closed).toEqual({ a: "refuted" });
  expect(outcomes([FIRST, body], { head: 2 }).findings).toMatchObject([
    { outcome: "withdrawn", shownByTest: false },
    { outcome: "ignored", shownByTest: true },
  ]);
});

test("the share leaves out what nobody decided, and unmerged pull requests are apart", () => {
  const shown = finding("a", { reproduction: TEST, reviewers: ["generalist"], personas: ["security", "testing"] });
  const [b, c] = [finding("b"), finding("c")];
  const second = review(2, [b], { closed: { a: "gone", c: "refuted" }, cost: { job: "x", usd: 0.5 } });
  const { merged, open, closed } = tallyOutcomes([
    outcomes([review(1, [shown, b, c], { cost: { job: "x", usd: 0.2 } }), second, status({ costs: [] })], { head: 2 }),
    outcomes([FIRST], { head: 2 }),
    outcomes([FIRST], { state: "OPEN" }),
    outcomes([]),
  ]);
  expect(merged).toMatchObject({
    pullRequests: 2,
    findings: { total: 4, fixed: 1, ignored: 1, withdrawn: 1, unknown: 1, decided: 2, fixedShare: 0.5 },
    shownByTest: { total: 1, fixedShare: 1 },
    notShownByTest: { total: 3, fixedShare: 0 },
    cost: { usd: 0.5, incomplete: 1, perPullRequestUsd: 0.5, perFixedFindingUsd: 0.5 },
  });
  expect(merged.byPersona.map(({ persona, total }) => `${persona} ${total}`)).toEqual([
    "correctness 3",
    "security 1",
    "testing 1",
  ]);
  expect(open.findings).toMatchObject({ open: 1, fixedShare: null });
  expect(closed.pullRequests).toBe(0);
});
