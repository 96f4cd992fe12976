import type { Finding } from "../core/findings/finding.ts";
import { mergeCandidates } from "../core/findings/merge.ts";
import { verdictOf } from "../core/findings/verdict.ts";
import { type Coverage, emptyCoverage } from "../core/report/schema.ts";
import { analyze } from "./checks/analyzers.ts";
import { runChecks } from "./checks/index.ts";
import type { Engine } from "./job-context.ts";
import { carryOver, reconcile } from "./reconcile.ts";
import type { AuditRequest } from "./request.ts";
import { type Audit, type Contribution, failure, rejection } from "./result.ts";
import { Panel } from "./review-models.ts";
import { consult } from "./run-reviewers.ts";
import { type Scope, scopeOf } from "./scope.ts";
import { validate } from "./validator.ts";

/** One read-only pass over a change. */
export async function audit(engine: Engine, request: AuditRequest): Promise<Audit> {
  const { change, earlier } = request;
  const { config } = engine;
  const scope = scopeOf(change.files, config.ignore, request.paths);
  // The checks go first, so that the secrets they find are masked in every prompt.
  const checked = await runChecks(engine, change.tree, scope.checked);
  const hood = await request.background.neighbourhood?.();
  const panel = await Panel.on(engine, change, hood);
  const [analyzed, opinion, contracts] = await Promise.all([
    runAnalyzers(engine, request, scope),
    consult(panel, request, scope),
    hood
      ? import("./checks/contracts.ts").then(({ checkContracts }) =>
          checkContracts({ ...change, files: scope.checked }, hood),
        )
      : [],
  ]);

  const contributions = [checked, ...analyzed, ...contracts, ...opinion.contributions];
  const candidates = contributions.flatMap((contribution) => contribution.candidates);
  const { merged, dropped } = mergeCandidates(candidates, config);
  const carried = await carryOver(request, config.ignore, opinion.hasCheckedPlan);
  const fresh = merged.map(({ candidate }) => candidate);
  const { standing, dismissed } = reconcile(fresh, carried, request);
  const { findings: upheld, ...doubts } =
    panel && !opinion.isUnchanged ? await validate(panel, request, standing) : { findings: standing };
  const { failing, problem, notes = [] } = request.gate ?? {};
  const findings = failing ? [failing, ...upheld] : upheld;
  const ofGate = { notes, ...(problem && failure("gate", { kind: "gate", reason: problem })) };

  const rejectedFindings = dropped.flatMap(({ index, kind, reason }) => {
    const candidate = candidates[index];
    return candidate ? [rejection(kind, candidate, reason)] : [];
  });
  rejectedFindings.push(...dismissed.map((candidate) => rejection("dismissed", candidate, "a person dismissed it")));
  const coverage = gather([{ skippedFiles: scope.skipped }, ...contributions, { rejectedFindings }, doubts, ofGate]);
  const isComplete = coverage.failedReviewers.length === 0;
  const isCovered = earlier?.isComplete && earlier.sha === change.head && earlier.mergeBase === change.mergeBase;
  const prints = (all: readonly Finding[]): string =>
    all
      .map(({ fingerprint }) => fingerprint)
      .sort()
      .join();
  const isRepeat = Boolean(
    isCovered &&
      isComplete &&
      !config.fresh &&
      (!panel || opinion.isSameCode) &&
      prints(findings) === prints(earlier.open),
  );
  return {
    loop: (earlier?.loop ?? 0) + (isRepeat ? 0 : 1),
    isRepeat,
    sha: change.head,
    mergeBase: change.mergeBase,
    basis: isComplete && !request.paths?.length ? opinion.basis : undefined,
    verdict: verdictOf(findings, config.blockOn, isComplete),
    checksOnly: !engine.agents,
    ...(await engine.masker.maskAll({ findings, coverage, approach: opinion.approach })),
  };
}

function gather(parts: Partial<Coverage>[]): Coverage {
  const coverage = emptyCoverage();
  for (const name of Object.keys(coverage) as (keyof Coverage)[]) {
    Reflect.set(coverage, name, [...new Set(parts.flatMap<unknown>((part) => part[name] ?? []))]);
  }
  return coverage;
}

async function runAnalyzers(engine: Engine, { runner, change }: AuditRequest, scope: Scope): Promise<Contribution[]> {
  const contributions: Contribution[] = [];
  for (const analyzer of scope.checked.length > 0 ? engine.config.analyzers : []) {
    const notRun = `The analyzer ${analyzer.name} did not run: this change's code may not be run here.`;
    contributions.push(
      runner ? await analyze(runner, analyzer, change.tree, scope.checked) : { candidates: [], notes: [notRun] },
    );
  }
  return contributions;
}
