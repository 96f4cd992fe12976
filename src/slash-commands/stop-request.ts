import { mayWrite } from "../platform/github/permission.ts";
import type { Written } from "../platform/github/read-pull.ts";
import type { Conversation } from "../pull-request/conversation.ts";
import { endsInMarker } from "../pull-request/markers.ts";
import { verbOf } from "./command.ts";
import { findCommand, type Typed } from "./find-in-comment.ts";

export const isStop = ({ line }: Typed): boolean => verbOf(line.split(/\s/, 1)[0] ?? "") === "stop";

/** Whether this is a `/bugteam stop` from somebody who may give one. */
export async function asksToStop({ github, ref }: Conversation, { author, body }: Written): Promise<boolean> {
  const typed = !author.endsWith("[bot]") && !endsInMarker(body) && findCommand(body);
  return Boolean(typed && isStop(typed)) && mayWrite(github, ref, author);
}
