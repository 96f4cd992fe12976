import type { Conversation } from "../pull-request/conversation.ts";
import type { Adapter } from "../slash-commands/adapter.ts";
import type { PullNotes } from "./pull-notes.ts";
import type { Services } from "./services.ts";
import type { RunSource } from "./store/history.ts";
import type { Lease } from "./worker.ts";

/** A job of the queue, as the code that starts and follows its workflow run sees it. */
export interface RunningJob {
  readonly services: Services;
  readonly lease: Lease;
  readonly adapter: Adapter;
  readonly notes: PullNotes;
  originOf(conversation: Pick<Conversation, "ref">): RunSource;
  /** Notes what people have dismissed, and what has been fixed. */
  remember(conversation: Conversation): Promise<void>;
}
