import { notImplemented } from "./errors.ts";
import type { Json } from "./exchange.ts";
import { commentShape, pullAsIssue, pullShape, repoShape, reviewCommentShape, userShape } from "./rest/shapes.ts";
import type { Pull } from "./state/pull.ts";
import { type Comment, newComment } from "./state/records.ts";

type Account = string | { login: string };
const loginOf = (account: Account) => (typeof account === "string" ? account : account.login);

/** `extra.comment` and `extra.sender` are filled out to their full shapes; other keys are copied as they are. */
export function webhookPayload(pull: Pull, name: string, action: string, extra: Json): Json {
  const { repo } = pull;
  const { comment, sender, ...rest } = extra as { comment?: Partial<Comment>; sender?: Account };
  const { check_run, identifier, head_sha, ...others } = rest as Json;
  const login = loginOf(sender ?? comment?.user ?? pull.author);
  return {
    action,
    ...(name === "check_run" && checkSubject(pull, action, check_run, identifier)),
    ...(name === "check_suite" && { check_suite: { head_sha: pull.headSha, pull_requests: [] } }),
    ...(name === "merge_group" && mergeSubject(pull, head_sha)),
    ...subject(pull, name, action, { user: { login }, ...comment }),
    repository: repoShape(repo),
    sender: userShape(repo.world, login),
    ...others,
  };
}

/** The given check run, or else the newest on the head. `identifier` is the button that was clicked. */
function checkSubject(pull: Pull, action: string, given: unknown, identifier: unknown) {
  const id = (given as { id: number } | undefined)?.id;
  const head = pull.headSha;
  const stored = pull.repo.checkRuns.findLast((run) => (id ? run.id === id : run.head_sha === head));
  if (!stored) throw new Error("This event needs { check_run } from repo.checkRuns");
  const { annotations: _annotations, actions, ...check_run } = structuredClone(stored);
  if (action !== "requested_action") return { check_run };
  if (stored.status !== "completed" || !actions.some((button) => button.identifier === identifier)) {
    throw new Error(`This event needs { identifier } of a button that the check run shows, not ${identifier}`);
  }
  return { check_run, requested_action: { identifier } };
}

/** Without `head_sha`, the queue's branch gets a new commit with the pull request's tree on top of the base. */
function mergeSubject(pull: Pull, given: unknown) {
  const { repo, baseRef, baseSha, number } = pull;
  const head_ref = `refs/heads/gh-readonly-queue/${baseRef}/pr-${number}-${baseSha}`;
  const identity = ["-c", "user.name=GitHub", "-c", "user.email=noreply@example.com"];
  const commit = ["commit-tree", `${pull.headSha}^{tree}`, "-p", baseSha, "-p", pull.headSha, "-m", "Merge"];
  const head_sha = typeof given === "string" ? given : repo.bare.run([...identity, ...commit]);
  repo.setRef(head_ref, head_sha, "github-merge-queue[bot]");
  return { merge_group: { head_sha, head_ref, base_sha: baseSha, base_ref: `refs/heads/${baseRef}` } };
}

function subject(pull: Pull, name: string, action: string, comment: Partial<Comment>) {
  // The event is what announces a push, so it has the new head even while the API lags.
  const head = pull.headSha;
  switch (name) {
    case "pull_request":
    case "pull_request_target": {
      const push = action === "synchronize" ? { before: pull.head.history.at(-2) ?? pull.baseSha, after: head } : {};
      return { number: pull.number, pull_request: pullShape(pull, head), ...push };
    }
    case "issue_comment": {
      const stored = pull.comments.find(({ id }) => id === comment.id) ?? newComment(pull.repo.world, pull.author, "");
      return { issue: pullAsIssue(pull), comment: commentShape(pull.repo, pull.number, { ...stored, ...comment }) };
    }
    case "pull_request_review_comment": {
      for (const thread of pull.allThreads) {
        const stored = thread.comments.find(({ id }) => id === comment.id);
        if (stored) return { pull_request: pullShape(pull, head), comment: reviewCommentShape(pull, thread, stored) };
      }
      throw new Error("This event needs { comment } from pull.reply() or from one of pull.threads");
    }
    case "check_run":
    case "check_suite":
    case "merge_group":
      return {};
    default:
      throw notImplemented(`the ${name} event`);
  }
}
