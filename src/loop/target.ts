import type { LoopRecord } from "../core/report/schema.ts";
import type { Checkout } from "../gate/test-runner.ts";
import type { Change } from "../platform/git/change.ts";
import type { NewCommit } from "../platform/git/commit.ts";
import type { Background, PreviousAudit } from "../review/request.ts";
import type { Audit } from "../review/result.ts";

/** The change that a job is about: a local branch or a pull request. */
export interface Subject extends Background, Omit<Checkout, "trusted"> {
  /** The name of the base, for people. */
  base: string;
  /** The user has asked for unmet requirements to be implemented. No configuration can. */
  implementsPlan?: boolean;
  changeAt(head: string): Promise<Change>;
}

/** Where a loop reports to. */
export interface Publisher {
  auditing(sha: string): Promise<void>;
  audited(audit: Audit, change: Change): Promise<void>;
  fixing(amount: number): Promise<void>;
  /** The last chance to stop a commit, by throwing. A repair of the gate belongs to no loop. */
  committing(commit: NewCommit, record: LoopRecord | undefined): Promise<void>;
  fixed(record: LoopRecord): Promise<void>;
}

/** Where fixes go. */
export interface Branch {
  /** Never forces: if somebody else has moved the branch, it gives their commit instead. */
  append(commit: NewCommit): Promise<{ commit: string } | { overtakenBy: string }>;
}

export interface Target {
  subject: Subject;
  /** What earlier runs left. */
  previous?: PreviousAudit;
  /** The fingerprints of gated findings that a person has approved. */
  approved?: ReadonlySet<string>;
  branch: Branch;
  publisher?: Publisher;
}
