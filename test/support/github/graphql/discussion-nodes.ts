import { association, commentShape, commitShape, reviewCommentShape, reviewShape } from "../rest/shapes.ts";
import { canWrite, isBot, slug } from "../state/access.ts";
import { currentAnchor } from "../state/anchors.ts";
import type { Pull } from "../state/pull.ts";
import type { Comment, Review, ReviewComment, Thread } from "../state/records.ts";
import type { Repo } from "../state/repo.ts";
import { connection, type Paging } from "./connection.ts";
import { canResolve, type Scope } from "./scope.ts";

export const identity = (__typename: string, prefix: string, id: number) => ({
  __typename,
  id: `${prefix}_${id}`,
  databaseId: id,
  // A BigInt, which GitHub sends as a string.
  fullDatabaseId: String(id),
});

/** Fields typed `User` cannot hold a `Bot`, so there an App keeps its "[bot]". */
export const userNode = ({ world }: Scope, login: string) => ({
  ...identity("User", "U", world.accountId(login)),
  login,
});

export function authorship(scope: Scope, repo: Repo, login: string) {
  // The website shows a deleted account as "ghost", and the API as null.
  if (login === "ghost") return { author: null, authorAssociation: "NONE", viewerDidAuthor: false };
  const user = userNode(scope, login);
  return {
    author: isBot(login) ? { ...user, __typename: "Bot", login: slug(login) } : user,
    authorAssociation: association(repo, login),
    viewerDidAuthor: login === scope.caller.login,
  };
}

export function commitNode(repo: Repo, oid: string) {
  const message = () => commitShape(repo, oid).commit.message;
  const signature = { __typename: "GpgSignature", isValid: true, state: "VALID", wasSignedByGitHub: true };
  return {
    __typename: "Commit",
    id: `C_${oid}`,
    oid,
    abbreviatedOid: oid.slice(0, 7),
    url: () => commitShape(repo, oid).html_url,
    message,
    messageHeadline: () => message().split("\n")[0],
    committedDate: () => commitShape(repo, oid).commit.committer.date,
    tree: () => ({ oid: commitShape(repo, oid).commit.tree.sha }),
    signature: repo.signed.has(oid) ? signature : null,
  };
}

function written(scope: Scope, repo: Repo, record: Comment | Review) {
  const updatedAt = "updated_at" in record ? record.updated_at : record.created_at;
  return {
    ...authorship(scope, repo, record.user.login),
    body: record.body,
    createdAt: record.created_at,
    updatedAt,
    lastEditedAt: updatedAt === record.created_at ? null : updatedAt,
    isMinimized: record.minimizedReason !== null,
    minimizedReason: record.minimizedReason,
  };
}

export function issueCommentNode(scope: Scope, repo: Repo, number: number, comment: Comment) {
  return {
    ...identity("IssueComment", "IC", comment.id),
    ...written(scope, repo, comment),
    url: commentShape(repo, number, comment).html_url,
  };
}

export function reviewNode(scope: Scope, pull: Pull, review: Review): object {
  const { html_url, submitted_at } = reviewShape(pull, review);
  return {
    ...identity("PullRequestReview", "PRR", review.id),
    ...written(scope, pull.repo, review),
    state: review.state,
    submittedAt: submitted_at ?? null,
    url: html_url,
    commit: commitNode(pull.repo, review.commit_id),
    comments: (paging: Paging) => {
      const all = pull.allThreads.flatMap((thread) => thread.comments.map((comment) => ({ thread, comment })));
      const own = all.filter(({ comment }) => comment.review === review);
      return connection("comments", own, paging, ({ thread, comment }) =>
        reviewCommentNode(scope, pull, thread, comment),
      );
    },
  };
}

function place(pull: Pull, thread: Thread) {
  const { outdated, line, start_line } = currentAnchor(pull, thread);
  return {
    path: thread.path,
    subjectType: "LINE",
    outdated,
    line,
    startLine: start_line,
    originalLine: thread.line,
    originalStartLine: thread.start_line,
  };
}

export function reviewCommentNode(scope: Scope, pull: Pull, thread: Thread, comment: ReviewComment): object {
  const { html_url, commit_id } = reviewCommentShape(pull, thread, comment);
  const [first] = thread.comments;
  return {
    ...identity("PullRequestReviewComment", "PRRC", comment.id),
    ...written(scope, pull.repo, comment),
    ...place(pull, thread),
    state: comment.review.state === "PENDING" ? "PENDING" : "SUBMITTED",
    url: html_url,
    diffHunk: thread.diff_hunk,
    commit: commitNode(pull.repo, commit_id),
    originalCommit: commitNode(pull.repo, thread.commit_id),
    replyTo: () => (comment === first ? null : reviewCommentNode(scope, pull, thread, first)),
    pullRequestReview: () => reviewNode(scope, pull, comment.review),
  };
}

export function threadNode(scope: Scope, pull: Pull, thread: Thread) {
  const anchor = place(pull, thread);
  return {
    __typename: "PullRequestReviewThread",
    id: thread.id,
    ...anchor,
    diffSide: thread.side,
    startDiffSide: thread.start_side,
    isOutdated: anchor.outdated,
    isResolved: thread.isResolved,
    isCollapsed: thread.isResolved,
    resolvedBy: thread.resolvedBy && userNode(scope, thread.resolvedBy),
    viewerCanResolve: () => !thread.isResolved && canResolve(scope, pull),
    viewerCanUnresolve: () => thread.isResolved && canResolve(scope, pull),
    viewerCanReply: () => canWrite(scope.caller, pull.repo, "pull_requests", "read"),
    comments: (paging: Paging) =>
      connection("comments", thread.comments, paging, (comment) => reviewCommentNode(scope, pull, thread, comment)),
  };
}
