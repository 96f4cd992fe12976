import type { Approach } from "../core/report/schema.ts";
import { digest, loadedPrompts, prompt } from "../util/assets.ts";
import { count, shortSha } from "../util/phrases.ts";
import { ChangeContext } from "./context/change-context.ts";
import { LaterAudit } from "./context/later-audit.ts";
import type { Increment } from "./increment.ts";
import { warnOfPatterns } from "./pattern-warnings.ts";
import { loadPersonas } from "./personas/load.ts";
import type { Persona } from "./personas/persona.ts";
import { findPlan, type Plan } from "./plan/find.ts";
import { checkPlan } from "./plan/requirements.ts";
import { isRelated } from "./related-repositories.ts";
import type { AuditRequest } from "./request.ts";
import type { Contribution } from "./result.ts";
import type { ReviewModels } from "./review-models.ts";
import type { Scope } from "./scope.ts";
import { reviewByTeam } from "./team-review.ts";

/** All that models add to an audit, before validation. */
export interface Opinion {
  contributions: Contribution[];
  approach: Approach;
  basis?: string;
  /** The last audit covers this very diff. */
  isSameCode?: boolean;
  /** Its siblings are the same too, so no model was asked. */
  isUnchanged?: boolean;
  /** The plan's earlier findings are replaced by this audit's. */
  hasCheckedPlan?: boolean;
}

const note = (text: string): Contribution => ({ newFindings: [], notes: [text] });

export async function runReviewers(
  reviewModels: ReviewModels | undefined,
  request: AuditRequest,
  scope: Scope,
  increment: Increment,
): Promise<Opinion> {
  const { change, background, previous } = request;
  const { plan, problem } = await findPlan(background, change.tree);
  const contributions = problem ? [note(problem)] : [];
  if (!reviewModels) {
    if (plan && !plan.guessed) contributions.push(note(`The plan ${plan.path} was not checked: that takes a model.`));
    return { contributions, approach: {} };
  }

  const personas = await loadPersonas(background);
  warnOfPatterns(reviewModels.jobContext, request, { personas });
  const related = reviewModels.relatedRepositories;
  const ownBasis = basisOf(reviewModels, personas, plan);
  const basis = related?.repositories.some(({ sibling }) => sibling) ? `${ownBasis}.${related.siblingStamp}` : ownBasis;
  const baseline =
    previous?.basis?.startsWith(ownBasis) && !reviewModels.jobContext.config.fresh && !request.isWide
      ? previous
      : undefined;
  const since = shortSha(baseline?.sha ?? "");
  const isSameCode = baseline !== undefined && increment.isSameDiff;
  if (isSameCode && baseline.basis === basis) {
    contributions.push(note(`Nothing has changed since ${since} was audited, so no model was called.`));
    return { contributions, approach: baseline.approach ?? {}, basis, isSameCode, isUnchanged: true };
  }

  const settled = baseline ? increment.settled : new Set<string>();
  const files = scope.reviewed.filter(({ path }) => !settled.has(path));
  if (files.length < scope.reviewed.length) {
    const spared = count(scope.reviewed.length - files.length, "file");
    contributions.push(note(`Not reviewed again, as unchanged since ${since}: ${spared}. --fresh reviews everything.`));
  }
  const later =
    baseline && increment.reviewed?.files.length
      ? await LaterAudit.of(baseline, increment.reviewed, change, settled)
      : undefined;
  const context = new ChangeContext(reviewModels.jobContext, change, { ...background, related }, scope, later);
  // A plan, and what lies between repositories, are about the whole change.
  const whole = new ChangeContext(reviewModels.jobContext, change, { ...background, related }, scope);
  const [team, planned] = await Promise.all([
    reviewByTeam(reviewModels, request, { context, personas, files }),
    plan && (scope.reviewed.length > 0 || !plan.guessed)
      ? checkPlan(reviewModels, plan, whole, scope.reviewed)
      : undefined,
  ]);
  contributions.push(...team.contributions, ...(planned ? [planned.contribution] : []));

  // A sibling has moved, so what lies between the two is reviewed again, also in files that are settled.
  const crossing = personas.filter(({ joins }) => joins.needs === "neighbours");
  const spared = scope.reviewed.filter(({ path }) => settled.has(path));
  if (baseline && baseline.basis !== basis && crossing.length > 0 && related?.repositories.some(isRelated)) {
    contributions.push(
      ...(await reviewByTeam(reviewModels, request, { context: whole, personas: crossing, files: spared }))
        .contributions,
    );
  }

  const sections = contributions.flatMap((contribution) => contribution.sections ?? []);
  const standing = baseline?.approach?.sections?.filter((old) => !sections.some(({ title }) => title === old.title));
  const approach = {
    ...team.approach,
    prompts: { ...loadedPrompts(), ...team.approach.prompts },
    sections: [...sections, ...(standing ?? [])],
    plan: planned?.report,
  };
  return { contributions, approach, basis, isSameCode, hasCheckedPlan: true };
}

/** Everything, besides the code, that decides what the models would find. */
function basisOf(
  { agents, jobContext: { config } }: ReviewModels,
  personas: Persona[],
  plan: Plan | undefined,
): string {
  const { depth, team, ignore, protectedPaths, blockOn } = config;
  return digest(
    JSON.stringify([depth, team, ignore, protectedPaths, blockOn, plan]),
    prompt("roles/reviewer"),
    agents.modelFor("validator"),
    ...personas.flatMap(({ hash, tier }) => [hash, agents.modelFor("reviewer", tier)]),
  );
}
