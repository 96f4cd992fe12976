import type { Finding } from "../core/findings/finding.ts";
import { settle } from "../core/findings/lifecycle.ts";
import { mergeFindings } from "../core/findings/merge.ts";
import { isClaim } from "../core/findings/origins.ts";
import { applyRulings, type Ruling } from "../core/findings/rulings.ts";
import { verdictOf } from "../core/findings/verdict.ts";
import { type Coverage, emptyCoverage } from "../core/report/schema.ts";
import { runAnalyzers } from "./checks/analyzers.ts";
import { runChecks } from "./checks/index.ts";
import { incrementSince } from "./increment.ts";
import type { JobContext } from "./job-context.ts";
import { ownRules, warnOfPatterns } from "./pattern-warnings.ts";
import type { AuditRequest } from "./request.ts";
import { type Audit, rejection } from "./result.ts";
import { ReviewModels } from "./review-models.ts";
import { prepareRunAids } from "./run-aids.ts";
import { runReviewers } from "./run-reviewers.ts";
import { scopeOf } from "./scope.ts";
import { Reproducer } from "./scratch-tests/reproducer.ts";
import { ScratchTests, whyNoTests } from "./scratch-tests/scratch-tests.ts";
import { sightingsOf } from "./sightings.ts";
import { askSources } from "./sources.ts";
import { validate } from "./validation/validator.ts";

/** The parts of the budget that reviewers leave: for validating, and in a run also for fixing. */
const SHARE_TO_VALIDATE = 0.15;
const SHARE_IN_A_RUN = 0.35;

/** One read-only pass over a change. */
export async function audit(jobContext: JobContext, request: AuditRequest): Promise<Audit> {
  const { change, previous } = request;
  const { config } = jobContext;
  jobContext.admission.keepForLater(request.gate ? SHARE_IN_A_RUN : SHARE_TO_VALIDATE);
  const scope = await scopeOf(change, config.ignore, request.background.trusted, request.paths);
  const increment = await incrementSince(previous, change);
  // The checks go first, so that the secrets they find are masked in every prompt.
  const checked = await runChecks(jobContext, change.tree, scope.checked);
  warnOfPatterns(jobContext, request, { config, ownRules: await ownRules(config.rules, request.background) });
  const related = await request.background.relatedRepositories?.();
  const scratchTests = await ScratchTests.on(jobContext, request);
  const analyzerRuns = runAnalyzers(jobContext, request, scope);
  // Its failure is thrown below. Until then it must not count as unhandled.
  analyzerRuns.catch(() => {});
  const reviewModels = await ReviewModels.on(jobContext, request, {
    related,
    prepareRunAids: () => prepareRunAids(jobContext, request, { scope, scratchTests, analyzerRuns }),
  });
  const reviewed = runReviewers(reviewModels, request, scope, increment);
  const sourceInputs = { jobContext, request, scope, related, checked, analyzerRuns, opinion: reviewed };
  const { contributions, hasRechecked } = await askSources(sourceInputs);
  const opinion = await reviewed;
  const { failing, problem } = (await request.gate) ?? {};
  const tests = problem ? undefined : request.tests;
  const reproducer = scratchTests && !problem ? new Reproducer(scratchTests, request.background.head) : undefined;
  const fixedIds = new Set(previous?.fixed.map(({ id }) => id));

  const newFindings = contributions.flatMap((contribution) => contribution.newFindings);
  const { merged, dropped } = mergeFindings(newFindings, { ...config, keepsDoubts: true });
  const { open, closures, suppressed } = settle(
    merged.map(({ newFinding }) => newFinding),
    {
      loop: (previous?.loop ?? 0) + 1,
      ...(await sightingsOf(request, {
        ignore: config.ignore,
        hasLookedAgain: hasRechecked,
        stillFails: async (finding) => (await reproducer?.repeat(finding))?.is === "failing",
        isUnchanged: increment.isSameDiff,
      })),
      closed: previous?.closed.map(({ finding }) => finding) ?? [],
      fixedIds,
      hasFile: (path) => change.tree.entry(path) !== undefined,
    },
  );
  const { rulings, ...doubts } =
    reviewModels && !opinion.isUnchanged
      ? await validate({ reviewModels, request, scope, reproducer, all: open })
      : { rulings: new Map<string, Ruling>() };
  const { open: upheld, closures: ruledOut } = applyRulings(open, rulings, fixedIds);
  const findings = failing ? [failing, ...upheld] : upheld;
  const closed = [...closures, ...ruledOut];
  const wantedTests = (tests || config.reproduce) && upheld.some(isClaim);
  const ofTests = { notes: reproducer?.scratchTests.notes ?? (wantedTests ? [whyNoTests(tests) ?? []].flat() : []) };

  const rejectedFindings = dropped.flatMap(({ index, kind, reason }) => {
    const newFinding = newFindings[index];
    return newFinding ? [rejection(kind, newFinding, reason)] : [];
  });
  rejectedFindings.push(...suppressed.map((newFinding) => rejection("dismissed", newFinding, "a person dismissed it")));
  const coverage = gather([{ skippedFiles: scope.skipped }, ...contributions, { rejectedFindings }, doubts, ofTests]);
  const isComplete = coverage.failedReviewers.length === 0;
  const isCovered = previous?.isComplete && increment.isSameDiff;
  const prints = (all: readonly Finding[]): string =>
    all
      .map(({ fingerprint }) => fingerprint)
      .sort()
      .join();
  const isRepeat = Boolean(
    isCovered &&
      isComplete &&
      !config.fresh &&
      (!reviewModels || opinion.isSameCode) &&
      prints(findings) === prints(previous.open),
  );
  return {
    loop: (previous?.loop ?? 0) + (isRepeat ? 0 : 1),
    isRepeat,
    sha: change.head,
    mergeBase: change.mergeBase,
    basis: isComplete && !request.paths?.length ? opinion.basis : undefined,
    verdict: verdictOf(findings, config.blockOn, isComplete),
    checksOnly: !jobContext.agents,
    ...(await jobContext.masker.maskAll({ findings, closed, coverage, approach: opinion.approach })),
  };
}

function gather(parts: Partial<Coverage>[]): Coverage {
  const coverage = emptyCoverage();
  for (const name of Object.keys(coverage) as (keyof Coverage)[]) {
    Reflect.set(coverage, name, [...new Set(parts.flatMap<unknown>((part) => part[name] ?? []))]);
  }
  return coverage;
}
