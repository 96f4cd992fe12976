import { posix } from "node:path";
import type { Finding } from "../../core/findings/finding.ts";
import type { Corrections, Ruling } from "../../core/findings/rulings.ts";
import { isTestGap } from "../../core/findings/test-gap.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { seemsPromised } from "./promised.ts";
import { ruleByTest } from "./shown-by-test.ts";
import { askValidator, type ClaimHistory, type Validation, type Verdict } from "./verdicts.ts";

interface BatchResult {
  /** By id. */
  rulings: Map<string, Ruling>;
  notes: string[];
}

/** Asks one validator about some findings, and runs the tests that it offers. */
export async function ruleOnBatch(
  validation: Validation,
  batch: Finding[],
  histories: ReadonlyMap<string, ClaimHistory>,
): Promise<BatchResult> {
  const answer = await askValidator(validation, batch, histories);
  const isAnswered = "verdicts" in answer;
  const given = isAnswered ? answer.verdicts : [];
  const verdicts = batch.map(({ id }) => verdictOn(id, given)).filter((verdict) => verdict !== undefined);
  const result: BatchResult = { rulings: new Map(), notes: [] };
  if (verdicts.length < batch.length) {
    const problem = isAnswered ? "The validator passed them over." : answer.problem;
    result.notes.push(`Findings marked unvalidated had no second look. ${problem}`);
  }

  for (const finding of batch) {
    const verdict = verdicts.find(({ id }) => id === finding.id);
    const file = verdict && testFileOf(verdict, verdicts);
    const content = file && isAnswered ? answer.written.get(file) : undefined;
    const byTest =
      verdict && file && content !== undefined
        ? await ruleWithTest(validation, { finding, verdict, file, content }, result.notes)
        : undefined;
    result.rulings.set(finding.id, byTest ?? ruleByReading(validation, finding, verdict));
  }
  return result;
}

/** Of several verdicts on one claim, the one that keeps it. A refutation without a reason is none. */
function verdictOn(id: string, verdicts: readonly Verdict[]): Verdict | undefined {
  const own = verdicts.filter((verdict) => verdict.id === id);
  return own.find(({ keep }) => keep) ?? own.find(({ reason, duplicate_of }) => reason.trim() || duplicate_of);
}

const originalOf = ({ id, duplicate_of }: Verdict): string | undefined =>
  duplicate_of && duplicate_of !== id ? duplicate_of : undefined;

const fileOf = ({ test_file }: Verdict): string | undefined => (test_file ? posix.normalize(test_file) : undefined);

function ruleByReading({ reproducer }: Validation, finding: Finding, verdict: Verdict | undefined): Ruling {
  if (!verdict) return { is: "undecided" };
  const original = originalOf(verdict);
  if (original) return { is: "duplicate", of: original };
  // Beside a refutation, `confirmed` can only mean that the validator is sure of it.
  if (!verdict.keep) return { is: "refuted", reason: clip(oneLine(verdict.reason), 600) };
  const corrections = correctionsOf(finding, verdict);
  if (verdict.confirmed === false) return { is: "undecided", corrections };
  // Where nothing can run, the test of an earlier audit is still the best evidence there is.
  return { is: "confirmed", corrections, reproduction: reproducer ? undefined : finding.reproduction };
}

/** Undefined if the test settles nothing. `notes` then gets the reason. */
async function ruleWithTest(
  { reproducer, request, reviewModels }: Validation,
  { finding, verdict, ...test }: { finding: Finding; verdict: Verdict; file: string; content: string },
  notes: string[],
): Promise<Ruling | undefined> {
  if (!reproducer) return undefined;
  const onHead = await reproducer.confirm(test, finding);
  const corrections = correctionsOf(finding, verdict);
  if (onHead.is === "failing") {
    // A finding that read like a gap in the tests was made a P3, and has now shown a wrong outcome.
    if (finding.severity === "P3" && verdict.severity !== "P3" && isTestGap(finding, false))
      corrections.severity = "P2";
    const isPromised = verdict.promised ?? seemsPromised(request.background.intent, finding, request.change);
    const shown = { finding, test, onHead, corrections, isPromised };
    return ruleByTest(reproducer, shown, reviewModels.jobContext.config.blockOn);
  }
  const why = onHead.is === "passing" ? "It passes." : onHead.output.split("\n")[0]?.replace(/:$/, ".");
  notes.push(`The validator's test for ${finding.id} was not accepted. ${why}`);
  return onHead.is === "passing" && !originalOf(verdict) ? { is: "undecided", corrections } : undefined;
}

/** A validator may lower a severity and never raise one. What Bugteam's own fix broke keeps blocking. */
function correctionsOf(finding: Finding, { severity, title }: Verdict): Corrections {
  const corrections: Corrections = {};
  if (title?.trim()) corrections.title = clip(oneLine(title), 200);
  if (severity && severity > finding.severity && !finding.reproduction?.broken_by) {
    corrections.severity = severity;
    const disagreement = `severity: ${finding.reviewers.join(", ")} ${finding.severity}, validator ${severity}`;
    corrections.disagreements = [...(finding.disagreements ?? []), disagreement];
  }
  return corrections;
}

/**
 * The test that speaks for a claim: its own, or else a duplicate's. A duplicate whose test is not its original's is
 * tried by itself, because two faults that each need a test are two findings.
 */
function testFileOf(verdict: Verdict, verdicts: readonly Verdict[]): string | undefined {
  const fileFor = (one: Verdict): string | undefined => {
    const duplicates = verdicts.filter((other) => originalOf(other) === one.id);
    return [one, ...duplicates].map(fileOf).find(Boolean);
  };
  const standsAlone = (one: Verdict): boolean => {
    if (!originalOf(one)) return one.keep;
    const original = verdicts.find(({ id }) => id === originalOf(one));
    return fileOf(one) !== undefined && fileOf(one) !== (original && fileFor(original));
  };
  if (!standsAlone(verdict)) return undefined;
  const file = fileFor(verdict);
  // A file for two causes is no test of either: no single fix could make it pass.
  const isShared = verdicts.some((other) => other !== verdict && standsAlone(other) && fileOf(other) === file);
  return isShared ? undefined : file;
}
