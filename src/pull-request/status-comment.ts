import { z } from "zod";
import { isFailure } from "../platform/github/failure.ts";
import { repeat } from "../platform/github/repeat.ts";
import { clipLines } from "../util/markdown.ts";
import { type Conversation, WRITE_PULLS } from "./conversation.ts";
import { type Marker, marker } from "./markers.ts";

const MAX_BODY = 65_000;
const COMMANDS_KEPT = 50;

/** The one comment that shows how the latest job is going. */
export class StatusComment {
  state: Marker<"status">;
  private id: number | undefined;

  constructor(private readonly conversation: Conversation) {
    const { status } = conversation.pullState;
    this.state = status?.state ?? { commands: [] };
    this.id = status?.comment.fullDatabaseId;
  }

  async show(text: string, changes: Partial<Marker<"status">> = {}): Promise<void> {
    const { conversation } = this;
    const commands = (changes.commands ?? this.state.commands).slice(-COMMANDS_KEPT);
    this.state = { ...this.state, ...changes, commands };
    const end = `\n\n${marker("status", this.state)}`;
    const body = clipLines(text, Math.max(1000, MAX_BODY - end.length)) + end;
    const previous = conversation.pullState.status?.comment.fullDatabaseId;
    // A comment whose creation seemed to fail can turn up in a later reading.
    this.id ??= previous;
    if (this.id !== undefined && (await this.edit(this.id, body))) return;
    this.id = undefined;
    await conversation.once(
      async () => {
        this.id = await conversation.createComment(body);
      },
      ({ status }) => status !== undefined && status.comment.fullDatabaseId !== previous,
    );
    this.id ??= conversation.pullState.status?.comment.fullDatabaseId;
  }

  /** False if the comment has been deleted, or belongs to an identity that this token cannot edit for. */
  private async edit(comment_id: number, body: string): Promise<boolean> {
    const { github, repo } = this.conversation;
    const purpose = { to: "update the status comment", needs: WRITE_PULLS };
    try {
      await repeat(() =>
        github.rest(purpose, z.unknown(), (api) => api.issues.updateComment({ ...repo, comment_id, body })),
      );
      return true;
    } catch (error) {
      if (isFailure(error, "missing", "forbidden")) return false;
      throw error;
    }
  }
}
