import type { Finding } from "../../core/findings/finding.ts";
import { isClaim } from "../../core/findings/origins.ts";
import type { Ruling } from "../../core/findings/rulings.ts";
import type { Coverage } from "../../core/report/schema.ts";
import { batches } from "../../util/collections.ts";
import { compareText, count } from "../../util/phrases.ts";
import { rejection } from "../result.ts";
import { ruleOnBatch } from "./batch.ts";
import { ruleByTest } from "./shown-by-test.ts";
import type { ClaimHistory, Validation } from "./verdicts.ts";

const BATCH = 25;

export interface Validated extends Pick<Coverage, "rejectedFindings" | "notes"> {
  /** By id. */
  rulings: Map<string, Ruling>;
}

/** Has a fresh context try to refute each finding of a model, old or new. A test that the engine ran outweighs it. */
export async function validate(validation: Validation): Promise<Validated> {
  const result: Validated = { rulings: new Map(), rejectedFindings: [], notes: [] };
  const claims = validation.all.filter(isClaim);
  const histories = new Map<string, ClaimHistory>();
  for (const finding of claims) {
    const known = await recall(validation, finding);
    if ("is" in known) result.rulings.set(finding.id, known);
    else histories.set(finding.id, known);
  }
  const asked = claims.filter(({ id }) => histories.has(id));
  // Where there are several batches, the findings of one file share one.
  if (asked.length > BATCH) asked.sort((a, b) => compareText(a.file, b.file));
  const parts = await Promise.all(batches(asked, BATCH).map((batch) => ruleOnBatch(validation, batch, histories)));
  for (const { rulings, notes } of parts) {
    for (const [id, ruling] of rulings) result.rulings.set(id, ruling);
    result.notes.push(...notes);
  }

  // A finding that no longer holds after its fix was right all along.
  const unfixed = asked.filter(({ id }) => !histories.get(id)?.fix_attempted);
  for (const finding of unfixed) {
    const ruling = result.rulings.get(finding.id);
    if (ruling?.is === "refuted") result.rejectedFindings.push(rejection("refuted", finding, ruling.reason));
  }
  if (unfixed.length > 0) validation.reviewModels.jobContext.log(progressLine(unfixed, result));
  return result;
}

function progressLine(asked: readonly Finding[], { rulings, rejectedFindings }: Validated): string {
  const shown = asked
    .map(({ id }) => rulings.get(id))
    .filter((ruling) => ruling?.is === "confirmed" && ruling.reproduction);
  const refuted = `  validator: ${rejectedFindings.length} of ${count(asked.length, "finding")} refuted`;
  return shown.length > 0 ? `${refuted}, ${shown.length} shown by a test` : refuted;
}

/** A ruling, if an earlier audit settles the finding. Otherwise what the validator should know of its past. */
async function recall(validation: Validation, finding: Finding): Promise<Ruling | ClaimHistory> {
  const { reproducer, request, reviewModels } = validation;
  const { reproduction } = finding;
  const earlier = request.previous?.open.find(({ id }) => id === finding.id);
  const onHead = await reproducer?.repeat(finding);
  if (reproducer && reproduction && onHead?.is === "failing") {
    const test = { file: reproduction.file, content: reproduction.content };
    // A finding that has counted as the change's is never called older without a validator.
    const isPromised = !earlier?.pre_existing;
    const shown = { finding, test, onHead, corrections: {}, isPromised };
    return ruleByTest(reproducer, shown, reviewModels.jobContext.config.blockOn);
  }
  // A fix can pass the test and leave the cause, so a test that passes settles nothing.
  const passes = onHead?.is === "passing";
  if (!passes && !reviewModels.jobContext.config.fresh && isUnchangedP3(finding, earlier))
    return finding.validation === "confirmed" ? { is: "confirmed", reproduction } : { is: "undecided" };
  const wasFixed = request.previous?.fixed.some(({ id }) => id === finding.id);
  return { fix_attempted: wasFixed || undefined, its_test_passes_now: passes || undefined };
}

function isUnchangedP3(finding: Finding, earlier: Finding | undefined): boolean {
  return finding.severity === "P3" && finding.validation !== undefined && finding.excerpt === earlier?.excerpt;
}
