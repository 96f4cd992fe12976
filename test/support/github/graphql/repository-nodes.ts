import { found, notImplemented } from "../errors.ts";
import { type Issue, webUrl } from "../rest/shapes.ts";
import { canRead, forbidden, hasRole, isBot, requireRead } from "../state/access.ts";
import { isMergeable, mergeState } from "../state/merging.ts";
import type { Pull } from "../state/pull.ts";
import type { Repo } from "../state/repo.ts";
import { hasQueue, isSigned } from "../state/rules.ts";
import { connection, type Paging } from "./connection.ts";
import {
  authorship,
  commitNode,
  identity,
  issueCommentNode,
  reviewNode,
  threadNode,
  userNode,
} from "./discussion-nodes.ts";
import type { Scope } from "./scope.ts";

const CLOSING = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? +([\w-]+\/[\w.-]+)?#(\d+)/gi;

export function refNode(repo: Repo, name: string) {
  const oid = repo.branches.get(name);
  return oid ? { id: `REF_${repo.id}_${name}`, name, prefix: "refs/heads/", target: commitNode(repo, oid) } : null;
}

/** Classic protection. Only an administrator may read the rule itself, and it binds everybody else. */
function protectionFields({ caller }: Scope, repo: Repo, branch: string) {
  const rules = repo.protections.get(branch);
  const isAdmin = !isBot(caller.login) && hasRole(repo, caller.login, "admin");
  const requiresSignatures = rules?.signatures ?? false;
  const requiresLinearHistory = rules?.linearHistory ?? false;
  return {
    refUpdateRule: rules && !isAdmin ? { requiresSignatures, requiresLinearHistory } : null,
    branchProtectionRule: () => {
      if (isBot(caller.login)) throw forbidden(caller);
      return rules && isAdmin ? { requiresCommitSignatures: requiresSignatures, requiresLinearHistory } : null;
    },
  };
}

function signedCommitNode(repo: Repo, oid: string) {
  const signature = () => (isSigned(repo, oid) ? { __typename: "GpgSignature", isValid: true } : null);
  return { ...commitNode(repo, oid), signature };
}

function conversation(scope: Scope, repo: Repo, number: number, labels: string[]) {
  return {
    number,
    repository: () => repoNode(scope, repo),
    labels: (paging: Paging) => connection("labels", labels, paging, (name) => ({ name })),
    comments: (paging: Paging) =>
      connection("comments", repo.commentsOn(number), paging, (comment) =>
        issueCommentNode(scope, repo, number, comment),
      ),
  };
}

export function issueNode(scope: Scope, repo: Repo, issue: Issue) {
  requireRead(scope.caller, repo, "issues");
  return {
    ...identity("Issue", "I", issue.id),
    ...authorship(scope, repo, issue.user.login),
    ...conversation(
      scope,
      repo,
      issue.number,
      issue.labels.map(({ name }) => name),
    ),
    title: issue.title,
    body: issue.body ?? "",
    state: issue.state.toUpperCase(),
    url: issue.html_url,
    createdAt: issue.created_at,
  };
}

/** Closing keywords count only on a pull request into the default branch. */
function closingIssues({ world, caller }: Scope, pull: Pull) {
  if (pull.baseRef !== pull.repo.defaultBranch) return [];
  const linked = new Map<Issue, Repo>();
  for (const [, fullName, number] of (pull.body ?? "").matchAll(CLOSING)) {
    const repo = fullName ? world.findRepo(fullName) : pull.repo;
    const issue = repo?.issues.find((candidate) => candidate.number === Number(number));
    if (repo && issue && canRead(caller, repo, "issues")) linked.set(issue, repo);
  }
  return [...linked];
}

/** The pull requests, among those that the caller can read, whose bodies name this one. */
function mentioning({ world, caller }: Scope, pull: Pull) {
  const name = new RegExp(`${pull.repo.fullName}(#|/pull/)${pull.number}\\b`, "i");
  const readable = world.repos.filter((repo) => canRead(caller, repo, "pull_requests")).flatMap(({ pulls }) => pulls);
  return readable.filter((other) => other !== pull && name.test(other.body ?? ""));
}

export function pullNode(scope: Scope, pull: Pull) {
  const { repo, headRepo } = pull;
  const { login } = scope.caller;
  requireRead(scope.caller, repo, "pull_requests");
  return {
    ...identity("PullRequest", "PR", pull.id),
    ...authorship(scope, repo, pull.author),
    ...conversation(scope, repo, pull.number, pull.labels),
    title: pull.title,
    body: pull.body ?? "",
    url: webUrl(repo, `/pull/${pull.number}`),
    state: pull.state.toUpperCase(),
    closed: pull.state !== "open",
    merged: pull.state === "merged",
    mergeable: () => (isMergeable(pull) ? "MERGEABLE" : "CONFLICTING"),
    mergeStateStatus: () => mergeState(pull),
    reviewDecision: null,
    isMergeQueueEnabled: hasQueue(repo, pull.baseRef),
    isInMergeQueue: pull.isQueued,
    mergeCommit: pull.mergeCommit ? commitNode(repo, pull.mergeCommit) : null,
    timelineItems: ({ itemTypes: _, ...paging }: Paging & { itemTypes?: string[] }) =>
      connection("timelineItems", mentioning(scope, pull), paging, (other) => ({
        __typename: "CrossReferencedEvent",
        source: () => pullNode(scope, other),
      })),
    locked: pull.isLocked,
    isDraft: pull.draft,
    createdAt: pull.createdAt,
    updatedAt: pull.updatedAt,
    mergedAt: pull.mergedAt,
    isCrossRepository: headRepo !== repo,
    maintainerCanModify: false,
    headRefName: pull.headRef,
    headRefOid: () => pull.head.read(),
    headRef: () => refNode(headRepo, pull.headRef),
    headRepository: () => repoNode(scope, headRepo),
    headRepositoryOwner: userNode(scope, headRepo.owner),
    baseRefName: pull.baseRef,
    baseRefOid: pull.baseSha,
    baseRef: () => {
      const associatedPullRequests = ({ states, ...paging }: Paging & { states?: string[] }) => {
        const heads = repo.pulls.filter((other) => other.headRepo === repo && other.headRef === pull.baseRef);
        const wanted = heads.filter(({ state }) => states?.includes(state.toUpperCase()) ?? true);
        return connection("associatedPullRequests", wanted, paging, (other) => pullNode(scope, other));
      };
      const node = refNode(repo, pull.baseRef);
      return node && { ...node, associatedPullRequests };
    },
    baseRepository: () => repoNode(scope, repo),
    changedFiles: () => pull.diff().files.length,
    additions: () => pull.diff().files.reduce((sum, file) => sum + file.additions, 0),
    deletions: () => pull.diff().files.reduce((sum, file) => sum + file.deletions, 0),
    commits: (paging: Paging) => {
      pull.head.read();
      return connection("commits", pull.commits(), paging, (oid) => ({ commit: signedCommitNode(repo, oid) }));
    },
    reviews: ({ states, author, ...paging }: Paging & { states?: string[]; author?: string }) => {
      const reviews = pull
        .reviewsFor(login)
        .filter(({ state, user }) => (!states || states.includes(state)) && (!author || user.login === author));
      return connection("reviews", reviews, paging, (review) => reviewNode(scope, pull, review));
    },
    reviewThreads: (paging: Paging) =>
      connection("reviewThreads", pull.threadsFor(login), paging, (thread) => threadNode(scope, pull, thread)),
    closingIssuesReferences: (paging: Paging) =>
      connection("closingIssuesReferences", closingIssues(scope, pull), paging, ([issue, home]) =>
        issueNode(scope, home, issue),
      ),
  };
}

interface Order {
  field: string;
  direction: string;
}

function ordered(pulls: Pull[], { field, direction }: Order) {
  if (field !== "UPDATED_AT") throw notImplemented(`pull requests in the order of ${field}`);
  const ascending = pulls.toSorted((a, b) => a.updatedAt.localeCompare(b.updatedAt));
  return direction === "DESC" ? ascending.reverse() : ascending;
}

export function repoNode(scope: Scope, repo: Repo): object {
  const { caller } = scope;
  const numbered = <T extends { number: number }>(items: T[], kind: string, number: number) =>
    found(
      items.find((item) => item.number === number),
      `Could not resolve to ${kind} with the number of ${number}.`,
    );
  return {
    ...identity("Repository", "R", repo.id),
    name: repo.name,
    nameWithOwner: repo.fullName,
    owner: userNode(scope, repo.owner),
    url: webUrl(repo),
    isPrivate: repo.private,
    visibility: repo.private ? "PRIVATE" : "PUBLIC",
    isFork: repo.parent !== undefined,
    isArchived: false,
    databaseId: repo.id,
    mergeCommitAllowed: repo.mergeMethods.includes("merge"),
    squashMergeAllowed: repo.mergeMethods.includes("squash"),
    rebaseMergeAllowed: repo.mergeMethods.includes("rebase"),
    mergeQueue: ({ branch }: { branch: string }) => (hasQueue(repo, branch) ? { id: `MQ_${repo.id}` } : null),
    object: ({ expression }: { expression: string }) => {
      requireRead(caller, repo, "contents");
      const text = repo.bare.blob(expression)?.toString();
      return text === undefined ? null : { __typename: "Blob", text };
    },
    pullRequests: ({ states, orderBy, ...paging }: Paging & { states?: string[]; orderBy?: Order }) => {
      requireRead(caller, repo, "pull_requests");
      const wanted = repo.pulls.filter(({ state }) => states?.includes(state.toUpperCase()) ?? true);
      const pulls = orderBy ? ordered(wanted, orderBy) : wanted;
      return connection("pullRequests", pulls, paging, (pull) => pullNode(scope, pull));
    },
    hasIssuesEnabled: repo.hasIssues,
    viewerPermission: isBot(caller.login) ? null : (repo.role(caller.login) ?? "read").toUpperCase(),
    defaultBranchRef: () => refNode(repo, repo.defaultBranch),
    ref: ({ qualifiedName }: { qualifiedName: string }) => {
      requireRead(caller, repo, "contents");
      const name = qualifiedName.replace(/^refs\/heads\//, "");
      const node = refNode(repo, name);
      return node && { ...node, ...protectionFields(scope, repo, name) };
    },
    pullRequest: ({ number }: { number: number }) => pullNode(scope, numbered(repo.pulls, "a PullRequest", number)),
    issue: ({ number }: { number: number }) => issueNode(scope, repo, numbered(repo.issues, "an Issue", number)),
  };
}
