import { isRequirement } from "../../core/findings/origins.ts";
import { ownersOf } from "../../gate/affected.ts";
import { Patch } from "../../gate/proof/patch.ts";
import { unloadedCode } from "../../gate/trial.ts";
import { groupBy } from "../../util/collections.ts";
import type { Attempt, Kept, Rejection } from "./attempt.ts";
import { CHECKS, type Check } from "./checks.ts";
import { Evidence } from "./evidence.ts";
import type { FixContext } from "./fixer.ts";
import { testsOfNewCode } from "./implement.ts";

/**
 * Decides, by rules and by the tests that bear on it, whether an attempt is kept. It is all or nothing. The whole
 * checks run later, once for all the attempts of a loop.
 */
export async function judge(
  context: FixContext,
  written: Attempt,
  earlier: readonly Kept[] = [],
): Promise<Kept | Rejection> {
  const asWritten = await evidenceFor(context, written, earlier);
  const badEdit = await firstRejection(CHECKS.ofEdits, asWritten);
  if (badEdit) return badEdit;
  if (!context.gate.exists) return (await firstRejection(CHECKS.withoutGate, asWritten)) ?? keep(asWritten);

  const evidence = await formatted(asWritten);
  const failedTest = await firstRejection(CHECKS.ofTests, evidence);
  if (failedTest) return failedTest;
  const tested = { ...keep(evidence), trial: await evidence.trial(), changedTests: await changedTestsOf(evidence) };
  if (evidence.isRepair) return tested;

  const proof = await evidence.proof();
  const isProven = proof.witnesses.length > 0;
  const badProof = await firstRejection([...CHECKS.ofProof, ...(isProven ? [] : CHECKS.withoutProof)], evidence);
  if (badProof) return badProof;
  if (isProven) return { ...tested, proof };

  const unloaded = await unloadedCode(context.gate, evidence.patch, tested.trial);
  const ofNewCode = isRequirement(written.finding) ? testsOfNewCode(proof, await evidence.oldTest()) : undefined;
  return { ...tested, proof, unloaded, testsOfNewCode: ofNewCode };
}

async function evidenceFor(context: FixContext, attempt: Attempt, earlier: readonly Kept[]): Promise<Evidence> {
  const { start, tree, testFile, finding } = attempt;
  const patch = await Patch.between(context.repository, start, tree, testFile, finding.file);
  return new Evidence(context, attempt, patch, earlier);
}

async function firstRejection(checks: readonly Check[], evidence: Evidence): Promise<Rejection | undefined> {
  for (const check of checks) {
    const rejection = await check(evidence);
    if (rejection) return rejection;
  }
  return undefined;
}

/** Runs each project's formatter, and keeps what it does to the attempt's own files. */
async function formatted(evidence: Evidence): Promise<Evidence> {
  const { context, attempt, patch, earlier } = evidence;
  const formatting = context.gate.projects.filter(({ format }) => format);
  const present = patch.paths.filter((path) => patch.after.entry(path));
  let { tree } = attempt;
  for (const [project, paths] of groupBy(present, (path) => ownersOf(formatting, path)[0])) {
    if (!project?.format) continue;
    const isOwn = (path: string): boolean => paths.includes(path);
    const edited = await context.gate.runner.edit(tree, project.format.command, { projects: [project] }, isOwn);
    tree = edited.tree;
  }
  // An attempt that the formatter undoes is left for the format check to turn down.
  if (tree === attempt.tree || tree === attempt.start) return evidence;
  return evidenceFor(context, { ...attempt, tree }, earlier);
}

function keep({ attempt, patch }: Evidence): Kept {
  const testFiles = new Map(patch.testFiles.map(({ path, after }) => [path, after]));
  const testFile = attempt.testFile ?? patch.testPaths[0];
  return { status: "kept", attempt: { ...attempt, testFile }, files: patch.paths, testFiles };
}

async function changedTestsOf(evidence: Evidence): Promise<Kept["changedTests"]> {
  const verdict = await evidence.oldTests();
  if (!("allowedBy" in verdict) || !verdict.allowedBy) return undefined;
  return { names: verdict.changed, allowedBy: verdict.allowedBy };
}
