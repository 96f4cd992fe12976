import { posix } from "node:path";
import type { Finding } from "../../core/findings/finding.ts";
import type { Ruling } from "../../core/findings/lifecycle.ts";
import type { Coverage } from "../../core/report/schema.ts";
import { batches } from "../../util/collections.ts";
import { clip, compareText, count, oneLine } from "../../util/phrases.ts";
import { rejection } from "../result.ts";
import { askValidator, type Validation, type Verdict } from "./verdicts.ts";

const BATCH = 25;
const UNDECIDED: Ruling = { is: "undecided" };

export interface Validated extends Pick<Coverage, "rejectedFindings" | "notes"> {
  /** By id. */
  rulings: Map<string, Ruling>;
}

/** Has a fresh context try to refute each finding of a model, old or new. A test that the engine ran outweighs it. */
export async function validate(validation: Validation): Promise<Validated> {
  const { reviewModels, all } = validation;
  const result: Validated = { rulings: new Map(), rejectedFindings: [], notes: [] };
  const claims = all.filter(({ origin }) => origin === "model");
  const facts = new Map<string, object>();
  for (const finding of claims) {
    const known = await knownOf(validation, finding);
    if ("is" in known) result.rulings.set(finding.id, known);
    else facts.set(finding.id, known);
  }
  const asked = claims.filter(({ id }) => facts.has(id));
  // Where there are several batches, the findings of one file share one.
  if (asked.length > BATCH) asked.sort((a, b) => compareText(a.file, b.file));
  const parts = await Promise.all(batches(asked, BATCH).map((batch) => judge(validation, batch, facts)));
  for (const { rulings, notes } of parts) {
    for (const [id, ruling] of rulings) result.rulings.set(id, ruling);
    result.notes.push(...notes);
  }

  for (const finding of asked) {
    const ruling = result.rulings.get(finding.id);
    if (ruling?.is === "refuted") result.rejectedFindings.push(rejection("refuted", finding, ruling.reason));
  }
  const shown = [...result.rulings.values()].filter((ruling) => ruling.is === "confirmed" && ruling.reproduction);
  const tally = `${result.rejectedFindings.length} of ${count(claims.length, "finding")} refuted`;
  if (claims.length > 0)
    reviewModels.jobContext.log(`  validator: ${tally}${shown.length > 0 ? `, ${shown.length} shown by a test` : ""}`);
  return result;
}

/** A ruling, if an earlier audit's test settles the finding. Otherwise what the validator should know of its past. */
async function knownOf(
  { reproducer, request }: Validation,
  finding: Finding,
): Promise<Ruling | { fix_attempted?: true; its_test_passes_now?: true }> {
  const { reproduction } = finding;
  const wasFixed = request.previous?.fixed.some(({ id }) => id === finding.id);
  const outcome = await reproducer?.repeat(finding);
  if (reproduction && outcome?.is === "failing")
    return { is: "confirmed", reproduction: { ...reproduction, output: outcome.output } };
  // A fix can pass the test and leave the cause, so a test that passes settles nothing.
  const passes = outcome?.is === "passing";
  return { fix_attempted: wasFixed || undefined, its_test_passes_now: passes || undefined };
}

async function judge(
  validation: Validation,
  batch: Finding[],
  facts: ReadonlyMap<string, object>,
): Promise<Pick<Validated, "rulings" | "notes">> {
  const { reproducer } = validation;
  const answer = await askValidator(validation, batch, facts);
  const given = "problem" in answer ? [] : answer.verdicts;
  const verdicts = batch.flatMap(({ id }) => {
    const own = given.filter((verdict) => verdict.id === id);
    return own.find(({ keep }) => keep) ?? own.find(({ reason, duplicate_of }) => reason.trim() || duplicate_of) ?? [];
  });
  const problem = "problem" in answer ? answer.problem : "The validator passed them over.";
  const notes = verdicts.length < batch.length ? [`Findings marked unvalidated had no second look. ${problem}`] : [];

  const rulings = new Map<string, Ruling>();
  for (const finding of batch) {
    const verdict = verdicts.find(({ id }) => id === finding.id);
    let ruling = verdict ? rulingOf(verdict) : UNDECIDED;
    // Where nothing can run, the test of an earlier audit is still the best evidence there is.
    if (ruling.is === "confirmed" && !reproducer) ruling = { ...ruling, reproduction: finding.reproduction };
    const file = testFileOf(finding, verdicts);
    const content = file && "written" in answer ? answer.written.get(file) : undefined;
    if (reproducer && file && content !== undefined) {
      const { is, output } = await reproducer.confirm({ file, content }, finding);
      if (is === "failing") ruling = { is: "confirmed", reproduction: { file, content, output } };
      else if (is === "passing") ruling = UNDECIDED;
      const why = is === "passing" ? "It passes." : output.split("\n")[0]?.replace(/:$/, ".");
      if (is !== "failing") notes.push(`The validator's test for ${finding.id} was not accepted. ${why}`);
    }
    rulings.set(finding.id, ruling);
  }
  return { rulings, notes };
}

function rulingOf({ id, keep, confirmed, duplicate_of, reason }: Verdict): Ruling {
  if (duplicate_of && duplicate_of !== id) return { is: "duplicate", of: duplicate_of };
  // Beside a refutation, `confirmed` can only mean that the validator is sure of it.
  if (!keep) return { is: "refuted", reason: clip(oneLine(reason), 600) };
  return confirmed === false ? UNDECIDED : { is: "confirmed" };
}

/** Its own test, or a duplicate's. A file for two causes is no test of either: no single fix could make it pass. */
function testFileOf({ id }: Finding, verdicts: readonly Verdict[]): string | undefined {
  const stays = (verdict: Verdict): boolean => ["confirmed", "undecided"].includes(rulingOf(verdict).is);
  const fileOf = ({ test_file }: Verdict): string | undefined => (test_file ? posix.normalize(test_file) : undefined);
  const own = verdicts.find((verdict) => verdict.id === id && stays(verdict));
  const file = own && [own, ...verdicts.filter(({ duplicate_of }) => duplicate_of === id)].map(fileOf).find(Boolean);
  return verdicts.some((other) => other !== own && stays(other) && fileOf(other) === file) ? undefined : file;
}
