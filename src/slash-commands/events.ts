import { z } from "zod";
import { pullIn } from "../platform/github/check-runs.ts";
import type { PullRef } from "../platform/github/pull-ref.ts";
import { pullRefSchema } from "../platform/github/shapes.ts";
import { endsInMarker } from "../pull-request/markers.ts";
import { CHECK_NAME } from "../pull-request/verdict-check.ts";
import { BugteamError } from "../util/errors.ts";
import { withoutBlocks } from "../util/managed-block.ts";
import { findCommand } from "./find-in-comment.ts";

/** What GitHub told us, cut down to what a job needs. It is plain data, so that it can wait in a queue. */
export const pullEventSchema = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("trigger"),
    ref: pullRefSchema,
    action: z.string(),
    sender: z.string(),
    head: z.string().optional(),
  }),
  z.object({ kind: z.literal("link"), ref: pullRefSchema }),
  z.object({ kind: z.literal("merge_group"), ref: pullRefSchema, sha: z.string() }),
  z.object({
    kind: z.literal("command"),
    ref: pullRefSchema,
    typed: z.object({ line: z.string(), below: z.string() }),
    author: z.string(),
    /** The commit whose check a button was pressed on. */
    head: z.string().optional(),
    /** When it was given, for a command that has no comment of its own. */
    since: z.string().optional(),
    /** Absent for a button. */
    comment: z.object({ id: z.number(), createdAt: z.string(), threadRoot: z.number().optional() }).optional(),
  }),
]);
export type PullEvent = z.infer<typeof pullEventSchema>;
export type CommandEvent = Extract<PullEvent, { kind: "command" }>;
export type TriggerEvent = Extract<PullEvent, { kind: "trigger" }>;

export const LABEL_ACTIONS = ["labeled", "unlabeled"];
const TRIGGERS = ["opened", "reopened", "ready_for_review", "synchronize", ...LABEL_ACTIONS];
export const PULL_EVENTS = [
  "pull_request",
  "pull_request_target",
  "issue_comment",
  "pull_request_review_comment",
  "merge_group",
];
/** For each event, the actions that `readEvent` may make something of. */
export const HEARD_ACTIONS = {
  pull_request: [...TRIGGERS, "edited", "closed"],
  issue_comment: ["created"],
  pull_request_review_comment: ["created"],
  merge_group: ["checks_requested"],
  check_run: ["rerequested", "requested_action"],
};
const REVIEW_AGAIN = "review --fresh";
const BUTTONS: Record<string, string> = { fix: "fix all", review: REVIEW_AGAIN };

const user = z.object({ login: z.string(), type: z.string().optional() });
const payloadSchema = z.object({
  action: z.string(),
  repository: z.object({ name: z.string(), owner: z.object({ login: z.string() }) }),
  sender: user.optional(),
  merge_group: z.object({ head_sha: z.string(), head_ref: z.string() }).optional(),
  check_run: z.object({ name: z.string(), head_sha: z.string(), external_id: z.string().nullish() }).optional(),
  requested_action: z.object({ identifier: z.string() }).optional(),
  changes: z
    .object({
      base: z.unknown().optional(),
      title: z.unknown().optional(),
      body: z.object({ from: z.string().nullable() }).optional(),
    })
    .optional(),
  pull_request: z
    .object({ number: z.int(), body: z.string().nullish(), head: z.object({ sha: z.string().optional() }).optional() })
    .optional(),
  issue: z.object({ number: z.int(), pull_request: z.object({}).nullish() }).optional(),
  comment: z
    .object({
      id: z.number(),
      body: z.string().nullable(),
      user: user.nullable(),
      created_at: z.string().optional(),
      in_reply_to_id: z.number().nullish(),
    })
    .optional(),
});

/** `name` is one of PULL_EVENTS, or check_run. */
export function readEvent(name: string, raw: unknown): PullEvent | { ignored: string } {
  const parsed = payloadSchema.safeParse(raw);
  if (!parsed.success) {
    const where = parsed.error.issues[0]?.path.join(".") || "its top";
    throw new BugteamError(`The ${name} event is not as GitHub sends it, at ${where}.`, "Check where it came from.");
  }
  if (name === "merge_group" || name === "check_run") return readCheckEvent(parsed.data);
  const { action, repository, sender, pull_request, issue, comment } = parsed.data;
  const number = pull_request?.number ?? (issue?.pull_request ? issue.number : undefined);
  if (number === undefined) return { ignored: "This is not a pull request." };
  const ref = { owner: repository.owner.login, repo: repository.name, number };
  if (!comment) {
    const { changes } = parsed.data;
    const isOwnEdit =
      changes?.body &&
      !changes.title &&
      withoutBlocks(changes.body.from ?? "") === withoutBlocks(pull_request?.body ?? "");
    // A new base makes a new change of the same commits.
    const isRetargeted = action === "edited" && Boolean(changes?.base);
    if (action === "closed" || (action === "edited" && !isOwnEdit && !isRetargeted)) return { kind: "link", ref };
    if (!TRIGGERS.includes(action) && !isRetargeted) return { ignored: `The action "${action}" starts nothing.` };
    return { kind: "trigger", ref, action, sender: sender?.login ?? "", head: pull_request?.head?.sha };
  }

  if (action !== "created") return { ignored: "Only a new comment can give a command." };
  if (!comment.user) return { ignored: "The comment's author has no account any more." };
  const body = comment.body ?? "";
  if (comment.user.type === "Bot" || comment.user.login.endsWith("[bot]") || endsInMarker(body)) {
    return { ignored: "Bots cannot give commands." };
  }
  const typed = findCommand(body);
  if (!typed) return { ignored: "The comment holds no command." };
  const threadRoot = name === "issue_comment" ? undefined : (comment.in_reply_to_id ?? comment.id);
  const createdAt = comment.created_at ?? new Date().toISOString();
  return {
    kind: "command",
    ref,
    typed,
    author: comment.user.login,
    comment: { id: comment.id, createdAt, threadRoot },
  };
}

function readCheckEvent(payload: z.infer<typeof payloadSchema>): PullEvent | { ignored: string } {
  const { action, repository, sender, merge_group, check_run, requested_action } = payload;
  const number = Number(
    merge_group ? /\/pr-(\d+)-[0-9a-f]+$/.exec(merge_group.head_ref)?.[1] : pullIn(check_run?.external_id),
  );
  const ref = { owner: repository.owner.login, repo: repository.name, number };
  if (number > 0 && merge_group && action === "checks_requested")
    return { kind: "merge_group", ref, sha: merge_group.head_sha };
  const line = BUTTONS[action === "rerequested" ? "review" : (requested_action?.identifier ?? "")];
  if (!(number > 0) || check_run?.name !== CHECK_NAME || !line || !sender)
    return { ignored: `The action "${action}" starts nothing.` };
  return { kind: "command", ref, typed: { line, below: "" }, author: sender.login, head: check_run.head_sha };
}

/** "Re-run all checks" does what the check's own Re-run does. */
export function rerunCommand(ref: PullRef, author: string, head: string): CommandEvent {
  return { kind: "command", ref, typed: { line: REVIEW_AGAIN, below: "" }, author, head };
}
