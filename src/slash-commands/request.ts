import type { Finding } from "../core/findings/finding.ts";
import type { Report } from "../core/report/schema.ts";
import type { PullSet } from "../multi-repo/sets/set.ts";
import type { GitHub } from "../platform/github/client.ts";
import type { RepoRef } from "../platform/github/pull-ref.ts";
import type { Thread } from "../platform/github/read-pull.ts";
import type { JobOptions } from "../pull-request/jobs.ts";
import type { Marker } from "../pull-request/markers.ts";
import type { PullOptions, PullSession } from "../pull-request/session.ts";
import type { Runtime } from "../review/job-context.ts";
import { BugteamError } from "../util/errors.ts";
import type { CommandEvent } from "./events.ts";
import type { Command } from "./parse.ts";
import type { Sibling } from "./triggers/link.ts";

/** An entry point, as commands and triggers see it. */
export interface Adapter extends PullOptions {
  runtime: Runtime;
  github: GitHub;
  /** Takes the place of `triggers.mode`, unless that is off. */
  mode?: "audit" | "run";
  /** Commands that audit or push are checked and acknowledged, and left to a later job. */
  isQuickOnly?: boolean;
  /** Absent where the token itself is the only limit. */
  isInstalledOn?(repo: RepoRef): Promise<boolean>;
  /** Has a command carried out on a member of a set, in that pull request's turn, and waits for it. */
  delegate?(event: CommandEvent, repositoryId: number): Promise<void>;
  /** Hears how a set stands. */
  onSet?(set: PullSet): Promise<void>;
  /** Hears that the job will mostly wait from here on. */
  onWaiting?(): void;
  /** For an entry point that will try the job again: such an error is thrown, and not answered. */
  isWorthRetrying?(error: unknown): boolean;
  /** Takes the place of the audit or the loop, once a job has been accepted. */
  perform?(session: PullSession, mode: "audit" | "run", options: JobOptions): Promise<Report | undefined>;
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
}

/** A command that has been accepted. */
export interface CommandRequest {
  command: Command;
  author: string;
  /** The review thread that it was given in. */
  thread: Thread | undefined;
  /** Answers where the command was given. Only the first answer to a command is ever posted. */
  answer(text: string, decisions?: Marker<"once">["decisions"]): Promise<void>;
}

/** The findings that a command is about: those named, else its thread's. Undefined if it points to none. */
export function findingsOf(
  { conversation: { pullState } }: PullSession,
  { command, thread }: CommandRequest,
): Finding[] | undefined {
  const current = [
    ...(pullState.last?.findings ?? []),
    ...[...pullState.dismissals().values()].map(({ finding }) => finding),
  ];
  const inThread = command.isAll ? undefined : pullState.markerIn("finding", thread?.comments[0]);
  if (command.ids.length === 0 && !inThread) return undefined;
  const find = (id: string, matches: (finding: Finding) => boolean): Finding => {
    const finding = current.find(matches);
    if (finding) return finding;
    const open = pullState.open().map((known) => known.id);
    throw new BugteamError(
      `${id} is not an open finding.`,
      open.length > 0 ? `Open are: ${open.slice(0, 30).join(", ")}.` : "None is open.",
    );
  };
  if (command.ids.length > 0) return command.ids.map((id) => find(id, (finding) => finding.id === id));
  return inThread && [find(inThread.id, ({ fingerprint }) => fingerprint === inThread.fingerprint)];
}
