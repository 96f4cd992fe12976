import type { Finding } from "../core/findings/finding.ts";
import type { ClosedFinding, Decision } from "../core/findings/lifecycle.ts";
import type { Approach } from "../core/report/schema.ts";
import type { CommandRunner } from "../gate/commands.ts";
import type { Gate } from "../gate/gate.ts";
import type { Change } from "../platform/git/change.ts";
import type { Origin } from "../platform/git/submodules.ts";
import type { Tree } from "../platform/git/tree.ts";
import type { Intent, PastDismissal } from "./intent.ts";
import type { RelatedRepositories } from "./related-repositories.ts";

/** A plan that the user named. Without `text`, it is read from the repository. */
export interface NamedPlan {
  path: string;
  text?: string;
  /** Requirements that the check must give a status for. It may find more. */
  items?: string[];
}

/** What stays the same through all audits of a job. */
export interface Background {
  /** The commit that the job began with. */
  head: string;
  intent: Intent;
  /** The tip of the base. Configuration and standards come from here, never from the change. */
  trusted: Tree;
  /** Absent for the user's own checkout. */
  origin?: Origin;
  /** The organisation's .github repository. */
  organisation?: Tree;
  plan?: NamedPlan;
  /** Undefined outside any workspace or set. */
  relatedRepositories?(): Promise<RelatedRepositories | undefined>;
  /** From other pull requests too, newest first. */
  dismissals?: PastDismissal[];
  /** What people have dismissed or deferred so far. It is not raised again. */
  decisions?(): Decision[];
}

/** What the last audit, and those before it, leave to the next. */
export interface PreviousAudit {
  loop: number;
  /** No reviewer failed, and all its findings are known. */
  isComplete: boolean;
  sha: string;
  mergeBase: string;
  /** Set if models reviewed all of that commit. An audit with the same basis need not repeat their work. */
  basis?: string;
  open: Finding[];
  /** Findings that were open once. One that comes back keeps its fingerprint. */
  closed: ClosedFinding[];
  /** Findings of that audit that Bugteam has fixed since. Their files are reviewed again even if the fix lay elsewhere. */
  fixed: Finding[];
  approach?: Approach;
}

export interface AuditRequest {
  change: Change;
  background: Background;
  /** Undefined where the project's code may not run. */
  runner: CommandRunner | undefined;
  /** Set where reviewers and the validator may run tests of their own. */
  tests?: Gate;
  /** A folder in which the project's dependencies may be installed, for models to read. */
  installedIn?: string;
  paths?: string[];
  previous?: PreviousAudit;
  /** The usual team has not brought the change to rest. */
  isWide?: boolean;
  /** Set in a run. The reviewers do not wait for it. */
  gate?: Promise<GateResult>;
  /** Set in a run: the commands that run beside the reviewers, or else a line for each check that has run. */
  gateSoFar?: { running: string[] } | { finished: string[] };
}

/** What a run's gate has to say: what the change broke, why it cannot run, and what it set aside. */
export interface GateResult {
  failing?: Finding;
  problem?: string;
  notes: string[];
}
