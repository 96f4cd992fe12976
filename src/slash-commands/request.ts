import type { Finding } from "../core/findings/finding.ts";
import type { Thread } from "../platform/github/read-pull.ts";
import type { Conversation } from "../pull-request/conversation.ts";
import type { Marker } from "../pull-request/markers.ts";
import type { PullSession } from "../pull-request/session.ts";
import { BugteamError } from "../util/errors.ts";
import type { Adapter } from "./adapter.ts";
import type { Command } from "./command.ts";
import type { CommandEvent } from "./events.ts";

/** A command that has been accepted. */
export interface CommandRequest {
  command: Command;
  author: string;
  event: CommandEvent;
  adapter: Adapter;
  conversation: Conversation;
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
