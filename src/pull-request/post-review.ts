import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { Config } from "../core/config/schema.ts";
import { type Finding, isMinor } from "../core/findings/finding.ts";
import type { Change, ChangedFile } from "../platform/git/change.ts";
import { type GitHubError, isFailure } from "../platform/github/failure.ts";
import type { Audit } from "../review/result.ts";
import { type Anchor, anchorOf } from "./anchors.ts";
import { type Conversation, WRITE_PULLS } from "./conversation.ts";
import { inlineComment } from "./finding-text.ts";
import type { JobCost } from "./markers.ts";
import { reviewBody } from "./review-body.ts";
import type { PullState } from "./state.ts";

const MAX_INLINE_COMMENTS = 30;
const ALWAYS_SHOWN_BYTES = 20_000;

/** Posts a loop's one review: with inline comments, or else with a body alone, or else as a plain comment. */
export async function postReview(
  conversation: Conversation,
  audit: Audit,
  change: Change,
  { blockOn, minorThreads }: Pick<Config, "blockOn" | "minorThreads">,
  cost: JobCost,
): Promise<void> {
  const { github, pullState } = conversation;
  const files = new Map(change.files.map((file) => [file.path, file]));
  const anchors = new Map<Finding, Anchor>();
  const threaded: { finding: Finding; url: string }[] = [];
  const fresh: Finding[] = [];
  const deservesThread = (finding: Finding): boolean => !isMinor(finding) || (minorThreads && !finding.pre_existing);
  // Minor findings get only the inline comments that the others leave.
  for (const finding of audit.findings.toSorted((a, b) => Number(isMinor(a)) - Number(isMinor(b)))) {
    const url = pullState.threads.get(finding.fingerprint)?.comments[0]?.url;
    const anchor = url || !deservesThread(finding) ? undefined : anchorOf(finding, files.get(finding.file));
    if (url) threaded.push({ finding, url });
    else fresh.push(finding);
    if (anchor && anchors.size < MAX_INLINE_COMMENTS) anchors.set(finding, anchor);
  }

  const nonce = randomUUID();
  const dismissed = [...pullState.dismissals().keys()];
  const bodyWith = (unanchored: Finding[]): string =>
    reviewBody({ audit, blockOn, nonce, threaded, unanchored, dismissed, cost, earlierReviews: pullState.reviews });
  const review = (body: string, comments: (Anchor & { body: string })[]) => () =>
    github.rest({ to: "post the review", needs: WRITE_PULLS }, z.unknown(), (api) =>
      api.pulls.createReview({ ...conversation.route, commit_id: audit.sha, event: "COMMENT", body, comments }),
    );
  const isPosted = ({ reviews }: PullState): boolean => reviews.some((posted) => posted.nonce === nonce);
  /** Gives the failure, if another way may be tried. */
  const attempt = async (way: () => Promise<unknown>): Promise<GitHubError | undefined> => {
    try {
      await conversation.once(way, isPosted);
      return undefined;
    } catch (error) {
      if (!isFailure(error, "refused", "uncertain", "forbidden")) throw error;
      // Unless it is certain that nothing was stored, the next way could make a second review.
      if (error.kind === "uncertain") await conversation.refresh();
      return error;
    }
  };

  while (anchors.size > 0) {
    const comments = [...anchors].map(([finding, anchor]) => ({ ...anchor, body: inlineComment(finding, anchor) }));
    const failure = await attempt(review(bodyWith(fresh.filter((finding) => !anchors.has(finding))), comments));
    if (!failure) return;
    const commented = change.files.filter(({ path }) => comments.some((comment) => comment.path === path));
    const blamed = failure.kind === "refused" ? tooLargeFiles(commented, failure.message) : [];
    if (blamed.length === 0) break;
    for (const [finding, { path }] of anchors) if (blamed.includes(path)) anchors.delete(finding);
  }
  if (await attempt(review(bodyWith(fresh), [])))
    await conversation.once(() => conversation.createComment(bodyWith(fresh)), isPosted);
}

/** GitHub takes no comment on a diff that it will not show, and does not always say which, or why. */
function tooLargeFiles(files: readonly ChangedFile[], complaint: string): string[] {
  const sizeOf = ({ hunks }: ChangedFile): number => hunks.flatMap(({ lines }) => lines).join("\n").length;
  const saysSo = /too (?:large|big)/i.test(complaint);
  const words = complaint.split(/[\s"'`(),:]+/);
  const named = saysSo ? files.filter(({ path }) => words.includes(path)) : [];
  const [largest] = files.toSorted((a, b) => sizeOf(b) - sizeOf(a));
  const isSuspect = largest && (saysSo || sizeOf(largest) > ALWAYS_SHOWN_BYTES);
  return (named.length > 0 || !isSuspect ? named : [largest]).map(({ path }) => path);
}
