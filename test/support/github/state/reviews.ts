import { unprocessable, validationFailed } from "../errors.ts";
import type { Json } from "../exchange.ts";
import { BODY_TOO_LONG, commentBody, isTooLong, list, optionalChoice, optionalText } from "../validation.ts";
import { resolveAnchor } from "./anchors.ts";
import type { Pull } from "./pull.ts";
import { newComment, type Review, type Thread } from "./records.ts";
import { timestamp } from "./world.ts";

const STATES: Record<string, string> = {
  APPROVE: "APPROVED",
  REQUEST_CHANGES: "CHANGES_REQUESTED",
  COMMENT: "COMMENTED",
};
const ONE_PENDING = "can only have one pending review per pull request";

const hasPending = (pull: Pull, login: string) => pull.reviewsFor(login).some(({ state }) => state === "PENDING");

export function reviewBody(input: Json, { required }: { required: boolean }) {
  const body = optionalText(input, "body") ?? "";
  if (required && !body.trim()) throw unprocessable("Body can't be blank");
  if (isTooLong(body)) throw unprocessable(BODY_TOO_LONG);
  return body;
}

function reviewedCommit(pull: Pull, input: Json) {
  const sha = optionalText(input, "commit_id") ?? pull.head.shown;
  const { bare } = pull.repo;
  const { history } = pull.head;
  if (history.includes(sha)) return sha;
  const inHistory = /^[0-9a-f]{40}$/.test(sha) && history.some((head) => bare.isAncestor(sha, head));
  if (inHistory && !bare.isAncestor(sha, pull.baseSha)) return sha;
  throw unprocessable("The commitOID is not part of the pull request");
}

function store(pull: Pull, login: string, fields: Pick<Review, "body" | "state" | "commit_id" | "implicit">): Review {
  const id = pull.repo.world.nextId();
  const review = { id, ...fields, user: { login }, created_at: timestamp(), minimizedReason: null };
  pull.allReviews.push(review);
  return review;
}

/** Everything is checked before anything is stored: one bad comment costs the whole review. */
export function createReview(pull: Pull, login: string, input: Json) {
  const event = optionalChoice(input, "event", Object.keys(STATES));
  const body = reviewBody(input, { required: event === "COMMENT" || event === "REQUEST_CHANGES" });
  if (pull.locksOut(login)) throw unprocessable("lock prevents review");
  if (hasPending(pull, login)) throw unprocessable(`User ${ONE_PENDING}`);
  if (login === pull.author && event === "APPROVE") throw unprocessable("Can not approve your own pull request");
  if (login === pull.author && event === "REQUEST_CHANGES") {
    throw unprocessable("Review Can not request changes on your own pull request");
  }
  const commit_id = reviewedCommit(pull, input);
  const drafts = list(input, "comments").map((draft) => ({
    anchor: resolveAnchor(pull.diff(commit_id), draft),
    text: reviewBody(draft, { required: true }),
  }));

  const { world } = pull.repo;
  const review = store(pull, login, { body, state: STATES[event ?? ""] ?? "PENDING", commit_id, implicit: false });
  for (const { anchor, text } of drafts) {
    pull.allThreads.push({
      id: `PRRT_${world.nextId()}`,
      ...anchor,
      commit_id,
      isResolved: false,
      resolvedBy: null,
      comments: [{ ...newComment(world, login, text), review }],
    });
  }
  return review;
}

export function deletePendingReview(pull: Pull, review: Review) {
  if (review.state !== "PENDING") throw unprocessable("Can not delete a non-pending pull request review");
  pull.allReviews = pull.allReviews.filter((other) => other !== review);
  pull.allThreads = pull.allThreads.filter((thread) => thread.comments[0].review !== review);
}

export function createReply(pull: Pull, thread: Thread, login: string, input: Json) {
  const body = commentBody(input, "PullRequestReviewComment");
  if (pull.locksOut(login)) throw validationFailed("PullRequestReview", "base", "lock prevents review");
  // A reply is a review of its own, so a leftover draft blocks it too.
  if (hasPending(pull, login)) throw validationFailed("PullRequestReview", "user_id", `user_id ${ONE_PENDING}`);
  const review = store(pull, login, { body: "", state: "COMMENTED", commit_id: pull.head.shown, implicit: true });
  const comment = { ...newComment(pull.repo.world, login, body), review };
  thread.comments.push(comment);
  return comment;
}
