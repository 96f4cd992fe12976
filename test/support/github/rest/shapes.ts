import { isBot, slug } from "../state/access.ts";
import { currentAnchor } from "../state/anchors.ts";
import type { Pull } from "../state/pull.ts";
import type { Comment, Review, ReviewComment, Thread } from "../state/records.ts";
import type { Repo } from "../state/repo.ts";
import type { World } from "../state/world.ts";

export const REACTIONS = ["+1", "-1", "laugh", "confused", "heart", "hooray", "rocket", "eyes"];

export const apiUrl = (repo: Repo, path = "") => `${repo.world.api}/repos/${repo.fullName}${path}`;
export const webUrl = (repo: Repo, path = "") => `${repo.world.url}/${repo.fullName}${path}`;

export function userShape(world: World, login: string) {
  const id = world.accountId(login);
  return { login, id, node_id: `U_${id}`, type: isBot(login) ? "Bot" : "User", html_url: `${world.url}/${login}` };
}

export const appShape = (world: World, login: string) => ({
  id: world.accountId(login),
  slug: slug(login),
  name: slug(login),
});

/** Any role makes a collaborator, which is why this says nothing about write access. */
export function association(repo: Repo, login: string) {
  if (login === repo.owner) return "OWNER";
  return repo.role(login) ? "COLLABORATOR" : "NONE";
}

const authored = (repo: Repo, login: string) => ({
  user: login === "ghost" ? null : userShape(repo.world, login),
  author_association: association(repo, login),
});

export function repoShape(repo: Repo) {
  return {
    id: repo.id,
    node_id: `R_${repo.id}`,
    name: repo.name,
    full_name: repo.fullName,
    owner: userShape(repo.world, repo.owner),
    private: repo.private,
    visibility: repo.private ? "private" : "public",
    fork: repo.parent !== undefined,
    archived: false,
    has_issues: repo.hasIssues,
    default_branch: repo.defaultBranch,
    url: apiUrl(repo),
    html_url: webUrl(repo),
    clone_url: repo.url,
  };
}

type IssueFields = Pick<Pull, "id" | "number" | "title" | "body" | "author" | "labels" | "createdAt"> & {
  state: string;
};
export type Issue = ReturnType<typeof issueShape>;

export function issueShape(repo: Repo, issue: IssueFields) {
  return {
    id: issue.id,
    node_id: `I_${issue.id}`,
    number: issue.number,
    title: issue.title,
    body: issue.body || null,
    state: issue.state === "open" ? "open" : "closed",
    locked: false,
    labels: issue.labels.map((name) => ({ name })),
    ...authored(repo, issue.author),
    created_at: issue.createdAt,
    updated_at: issue.createdAt,
    url: apiUrl(repo, `/issues/${issue.number}`),
    html_url: webUrl(repo, `/issues/${issue.number}`),
  };
}

const pullLinks = ({ repo, number }: Pull) => ({
  url: apiUrl(repo, `/pulls/${number}`),
  html_url: webUrl(repo, `/pull/${number}`),
});

export function pullAsIssue(pull: Pull) {
  const links = pullLinks(pull);
  const own = { node_id: `PR_${pull.id}`, html_url: links.html_url, draft: pull.draft, pull_request: links };
  return { ...issueShape(pull.repo, pull), ...own };
}

/** Lists leave out the counts and the merge state. */
export function pullSummary(pull: Pull, headSha = pull.head.read()) {
  const end = (repo: Repo, ref: string, sha: string) => ({
    label: `${repo.owner}:${ref}`,
    ref,
    sha,
    user: userShape(repo.world, repo.owner),
    repo: repoShape(repo),
  });
  return {
    ...issueShape(pull.repo, pull),
    ...pullLinks(pull),
    node_id: `PR_${pull.id}`,
    merged_at: pull.mergedAt,
    draft: pull.draft,
    head: end(pull.headRepo, pull.headRef, headSha),
    base: end(pull.repo, pull.baseRef, pull.baseSha),
    stack: pull.stack ? { size: pull.stack.length, position: pull.stack.indexOf(pull) + 1 } : null,
  };
}

export function pullShape(pull: Pull, headSha = pull.head.read()) {
  const { files } = pull.diff(headSha);
  return {
    ...pullSummary(pull, headSha),
    merged: pull.state === "merged",
    mergeable: null,
    maintainer_can_modify: false,
    comments: pull.comments.length,
    commits: pull.commits().length,
    changed_files: files.length,
    additions: files.reduce((sum, file) => sum + file.additions, 0),
    deletions: files.reduce((sum, file) => sum + file.deletions, 0),
  };
}

export function reviewShape(pull: Pull, review: Review) {
  const { id, body, state, commit_id } = review;
  return {
    id,
    node_id: `PRR_${id}`,
    body,
    state,
    commit_id,
    ...authored(pull.repo, review.user.login),
    submitted_at: state === "PENDING" ? undefined : review.created_at,
    html_url: `${pullLinks(pull).html_url}#pullrequestreview-${id}`,
    pull_request_url: pullLinks(pull).url,
  };
}

function commentBasics(repo: Repo, { id, body, user, created_at, updated_at, reactions }: Comment) {
  const counts = REACTIONS.map((content) => [content, reactions.filter((given) => given === content).length]);
  const summary = { total_count: reactions.length, ...Object.fromEntries(counts) };
  return { id, body, ...authored(repo, user.login), created_at, updated_at, reactions: summary };
}

export function commentShape(repo: Repo, number: number, comment: Comment) {
  const { login } = comment.user;
  const page = repo.pulls.some((pull) => pull.number === number) ? "pull" : "issues";
  return {
    ...commentBasics(repo, comment),
    node_id: `IC_${comment.id}`,
    performed_via_github_app: isBot(login) ? appShape(repo.world, login) : null,
    url: apiUrl(repo, `/issues/comments/${comment.id}`),
    issue_url: apiUrl(repo, `/issues/${number}`),
    html_url: webUrl(repo, `/${page}/${number}#issuecomment-${comment.id}`),
  };
}

export function reviewCommentShape(pull: Pull, thread: Thread, comment: ReviewComment) {
  const { outdated, line, start_line } = currentAnchor(pull, thread);
  const [first] = thread.comments;
  return {
    ...commentBasics(pull.repo, comment),
    node_id: `PRRC_${comment.id}`,
    pull_request_review_id: comment.review.id,
    in_reply_to_id: comment === first ? undefined : first.id,
    path: thread.path,
    subject_type: "line",
    diff_hunk: thread.diff_hunk,
    line,
    start_line,
    side: thread.side,
    start_side: thread.start_side,
    commit_id: outdated ? thread.commit_id : pull.head.shown,
    original_line: thread.line,
    original_start_line: thread.start_line,
    original_commit_id: thread.commit_id,
    url: apiUrl(pull.repo, `/pulls/comments/${comment.id}`),
    html_url: `${pullLinks(pull).html_url}#discussion_r${comment.id}`,
    pull_request_url: pullLinks(pull).url,
  };
}

export function commitShape(repo: Repo, sha: string) {
  const format = "--format=%P%x00%T%x00%an%x00%ae%x00%at%x00%cn%x00%ce%x00%ct%x00%B";
  const fields = repo.bare.run(["log", "-1", format, sha]).split("\0");
  const person = ([name, email, seconds]: string[]) => ({
    name,
    email,
    date: new Date(Number(seconds) * 1000).toISOString().replace(".000", ""),
  });
  const verified = repo.signed.has(sha);
  return {
    sha,
    html_url: webUrl(repo, `/commit/${sha}`),
    parents: (fields[0]?.match(/\w+/g) ?? []).map((parent) => ({ sha: parent })),
    commit: {
      tree: { sha: fields[1] },
      author: person(fields.slice(2, 5)),
      committer: person(fields.slice(5, 8)),
      message: String(fields[8]).trimEnd(),
      verification: { verified, reason: verified ? "valid" : "unsigned" },
    },
  };
}
