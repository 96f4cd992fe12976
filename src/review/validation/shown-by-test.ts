import { type Finding, isBlocking, type Reproduction, type Severity } from "../../core/findings/finding.ts";
import type { Corrections, Ruling } from "../../core/findings/rulings.ts";
import type { LoneTest, TestOutcome } from "../../gate/proof/reproduction.ts";
import type { Reproducer } from "../scratch-tests/reproducer.ts";

/** A finding whose test has failed on the head. */
export interface ShownFinding {
  finding: Finding;
  test: LoneTest;
  onHead: TestOutcome;
  /** What the validator would change in the finding. */
  corrections: Corrections;
  /** The change claims to fix this bug, or to add this behaviour. */
  isPromised: boolean;
}

/** Confirms the finding, and lets runs on earlier commits decide whose bug it is. They outweigh every model. */
export async function ruleByTest(reproducer: Reproducer, shown: ShownFinding, blockOn: Severity): Promise<Ruling> {
  const { finding, test, onHead, isPromised } = shown;
  const { failsAlike, ...onBase } = await reproducer.tryOnBase(test, onHead);
  const reproduction: Reproduction = { ...test, output: onHead.output, ...onBase };
  const corrections = { ...shown.corrections };
  if (onBase.on_base === "passed") corrections.pre_existing = false;
  if (failsAlike) corrections.pre_existing = !isPromised;

  const corrected = { ...finding, ...corrections };
  const wasBrokenByFix = finding.reproduction?.broken_by !== undefined;
  if (isBlocking(corrected, blockOn) && !wasBrokenByFix) return { is: "confirmed", reproduction, corrections };
  const brokenBy = await reproducer.findBreakingFix(test, onHead);
  if (!brokenBy) return { is: "confirmed", reproduction, corrections };
  return {
    is: "confirmed",
    reproduction: { ...reproduction, broken_by: brokenBy },
    corrections: { ...corrections, ...madeBlocking(corrected, blockOn) },
  };
}

function madeBlocking({ severity, autofix_class }: Finding, blockOn: Severity): Corrections {
  return {
    severity: severity <= blockOn ? severity : blockOn,
    autofix_class: autofix_class === "advisory" ? "safe_auto" : autofix_class,
    pre_existing: false,
  };
}
