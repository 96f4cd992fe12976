import type { Report } from "../core/report/schema.ts";
import type { SetSession } from "../multi-repo/sets/session.ts";
import type { PullSet, SetMember } from "../multi-repo/sets/set.ts";
import type { GitHub } from "../platform/github/client.ts";
import type { PullRef, RepoRef } from "../platform/github/pull-ref.ts";
import type { JobOptions } from "../pull-request/jobs.ts";
import type { PullOptions } from "../pull-request/session.ts";
import type { Runtime } from "../review/job-context.ts";
import type { BugteamError } from "../util/errors.ts";
import type { Command } from "./command.ts";
import type { CommandEvent } from "./events.ts";

/** An entry point, as commands and triggers see it. */
export interface Adapter extends PullOptions {
  runtime: Runtime;
  github: GitHub;
  /** Takes the place of `triggers.mode`, unless that is off. */
  mode?: "audit" | "run";
  /** Commands that audit or push are checked and acknowledged, and left to a later job. */
  isQuickOnly?: boolean;
  /** Why the model that was named cannot be used. It ends a job, but only one that the filters let through. */
  modelProblem?: BugteamError;
  /** Absent where the token itself is the only limit. */
  isInstalledOn?(repo: RepoRef): Promise<boolean>;
  /** Has a command carried out on a member of a set, in that pull request's turn, and waits for it. The same command is carried out once for each `round`. */
  delegate?(event: CommandEvent, repositoryId: number, round?: string): Promise<void>;
  /** Hears how a set stands. */
  onSet?(set: PullSet): Promise<void>;
  /** Hears which pins of a member wait for a sibling's release. */
  onPins?(member: SetMember, head: string, pins: string[]): Promise<void>;
  /** Hears that the job will mostly wait from here on. */
  onWaiting?(): void;
  /** For an entry point that will try the job again: such an error is thrown, and not answered. */
  isWorthRetrying?(error: unknown): boolean;
  /** Takes the place of the audit or the loop, once a job has been accepted. */
  perform?(session: SetSession, mode: "audit" | "run", options: JobOptions): Promise<Report | undefined>;
}

export interface Sibling {
  ref: PullRef;
  repositoryId: number;
}

export interface Outcome {
  reports: Report[];
  /** What was done or why not, for the log. */
  message?: string;
  /** Those whose audits may be out of date now. */
  siblings?: Sibling[];
  /** The command that was accepted or carried out. */
  verb?: Command["verb"];
  /** The job could not be done. */
  failed?: boolean;
  /** See `Adapter.isQuickOnly`. */
  isPending?: boolean;
  /** What is pending works on a whole set. */
  isForSet?: boolean;
}
