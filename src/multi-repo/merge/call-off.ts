import { randomUUID } from "node:crypto";
import type { GitHub } from "../../platform/github/client.ts";
import { leaveQueue, readStanding } from "../../platform/github/merging.ts";
import { mayWrite } from "../../platform/github/permission.ts";
import type { Written } from "../../platform/github/read-pull.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { readMarker } from "../../pull-request/markers.ts";
import { Stopped } from "../../util/errors.ts";
import { isOpen, type PullSet } from "../sets/set.ts";

const ABORT_KEY = "abort ";

/** The comment that asked for a merge. */
export interface Asked {
  id: number;
  createdAt: string;
}

/** Whether a comment is a command to stop, from somebody who may give one. */
export type AsksToStop = (conversation: Conversation, text: Written) => Promise<boolean>;

/** Watches one member for an abort or a stop. Those since `asked` count, however late the merge starts or restarts. */
export class CallOff {
  private readonly seen: Set<string>;

  constructor(
    private readonly conversation: Conversation,
    asked: Asked | undefined,
    private readonly asksToStop: AsksToStop,
  ) {
    // Dates have whole seconds, so ids settle a tie.
    const isOld = ({ createdAt, fullDatabaseId }: Written): boolean =>
      !asked || (Date.parse(createdAt) - Date.parse(asked.createdAt) || fullDatabaseId - asked.id) <= 0;
    this.seen = new Set(this.conversation.pullState.comments.flatMap((text) => (isOld(text) ? text.id : [])));
  }

  async look(): Promise<Stopped | undefined> {
    const { github, ref } = this.conversation;
    const pullState = await this.conversation.refresh();
    for (const text of pullState.comments) {
      const { id, author, body } = text;
      if (this.seen.has(id)) continue;
      const isAbort = marksAbort(body);
      // An abort from a terminal is written under that person's own login.
      if (isAbort && (pullState.isOwnLogin(author) || (await mayWrite(github, ref, author))))
        return new Stopped("The merge was aborted.");
      if (await this.asksToStop(this.conversation, text)) return new Stopped("The merge was stopped.");
      this.seen.add(id);
    }
    return undefined;
  }
}

function marksAbort(body: string): boolean {
  try {
    return readMarker("once", body)?.key.startsWith(ABORT_KEY) ?? false;
  } catch {
    // Anybody can write a marker of a version that does not exist.
    return false;
  }
}

/** Tells a merge under way, in whatever process, to end, and takes members out of merge queues. */
export async function abortMerge(github: GitHub, { members }: PullSet): Promise<void> {
  for (const { ref } of members.filter(isOpen)) {
    const conversation = await Conversation.open(github, ref);
    await conversation.say(undefined, "The merge of this set was aborted. What has merged stays merged.", {
      key: ABORT_KEY + randomUUID(),
    });
    const standing = await readStanding(github, ref);
    if (standing.isInMergeQueue) await leaveQueue(github, ref, standing);
  }
}
