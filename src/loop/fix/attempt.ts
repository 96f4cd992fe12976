import type { Finding, Reproduction } from "../../core/findings/finding.ts";
import type { Refusal } from "../../core/report/schema.ts";
import { failuresBrief, failuresDetail } from "../../gate/describe.ts";
import type { Failure } from "../../gate/failures.ts";
import type { Proof } from "../../gate/proof/prove.ts";
import type { Trial } from "../../gate/trial.ts";
import type { Side } from "../../platform/git/tree-diff.ts";
import type { Guard } from "./guards/index.ts";

/** A fixer's edits for one finding: all that lies between two trees. */
export interface Attempt {
  finding: Finding;
  start: string;
  tree: string;
  testFile?: string;
}

export interface Rejection {
  status: "rejected";
  note: string;
  /** What the fixer is shown before its second try. */
  detail: string;
  refusals: Refusal[];
  /** Set if failing checks are what turned it down. */
  failures?: Failure[];
}

/** How a validator's test left its own file: the fixer moved its cases, or Bugteam appended them or renamed the file. */
export type Placement = "moved" | "appended" | "renamed";

/** A validator's test, as a fixer gets it. */
export interface GivenTest {
  reproduction: Reproduction;
  /** The ids of its single tests that fail. */
  failing: string[];
  /** The tree that the fixer starts from, with the test in it. */
  tree: string;
  /** Refuses any edit of the test. */
  guard: Guard;
  /** The existing test file in which its cases belong. */
  home?: string;
  /** The placements that the whole checks have turned down. */
  refusedPlacements: Placement[];
}

/** An attempt that has held up so far, with the evidence for its label. */
export interface Kept {
  status: "kept";
  /** As it is kept, which is after formatting. */
  attempt: Attempt;
  files: string[];
  /** The attempt's version of each test file that it changed. */
  testFiles: Map<string, Side | undefined>;
  /** Absent where there is no gate. */
  trial?: Trial;
  proof?: Proof;
  /** The changed code, if no test loads it. */
  unloaded?: string[];
  /** Passing tests of a requirement, which cannot run without its code. */
  testsOfNewCode?: string;
  /** The tests whose expectations it changes, and who allowed that. */
  changedTests?: { names: string[]; allowedBy: "change" | "approval" };
  placement?: Placement;
  /** A test that shows the bug and passes with the fix, and that the project's checks refuse. */
  uncommittedTest?: { file: string; reason: string };
}

export function rejected(note: string, detail = note): Rejection {
  return { status: "rejected", note, detail, refusals: [] };
}

export function refused(refusals: Refusal[], detail = ""): Rejection {
  const note = `It broke a rule: ${refusals.map(({ reason }) => reason).join(" ")}`;
  return { ...rejected(note, `${note}\n${detail}`.trim()), refusals };
}

export function failed(lead: string, failures: Failure[]): Rejection {
  return { ...rejected(`${lead}: ${failuresBrief(failures)}.`, `${lead}:\n${failuresDetail(failures)}`), failures };
}
