import type { Json } from "../exchange.ts";
import { webhookPayload } from "../webhooks.ts";
import { isBot } from "./access.ts";
import { type Diff, diff } from "./diff.ts";
import { Head } from "./head.ts";
import { newComment, type Review, type Thread } from "./records.ts";
import type { Repo } from "./repo.ts";
import { createReply, createReview } from "./reviews.ts";
import { timestamp } from "./world.ts";

export interface PullOptions {
  head: string;
  base?: string;
  title?: string;
  body?: string | null;
  author?: string;
  draft?: boolean;
  labels?: string[];
  headRepo?: Repo | string;
}

export class Pull {
  readonly repo: Repo;
  readonly headRepo: Repo;
  readonly id: number;
  readonly number: number;
  readonly author: string;
  readonly headRef: string;
  readonly head = new Head(this);
  readonly createdAt = timestamp();
  baseRef: string;
  title: string;
  body: string | null;
  draft: boolean;
  labels: string[];
  state: "open" | "closed" | "merged" = "open";
  mergeCommit?: string;
  mergedAt: string | null = null;
  updatedAt = this.createdAt;
  isQueued = false;
  isLocked = false;
  /** The stack that GitHub manages it in, bottom first. */
  stack?: Pull[];
  allReviews: Review[] = [];
  allThreads: Thread[] = [];
  readonly #diffs = new Map<string, Diff>();

  constructor(repo: Repo, number: number, options: PullOptions) {
    const { head, base = repo.defaultBranch, headRepo = repo } = options;
    const source = typeof headRepo === "string" ? repo.world.findRepo(headRepo) : headRepo;
    if (!source?.branches.has(head) || !repo.branches.has(base)) {
      throw new Error(`Cannot open a pull request from ${head} into ${base}: a branch is missing`);
    }
    this.repo = repo;
    this.headRepo = source;
    this.id = repo.world.nextId();
    this.number = number;
    this.author = options.author ?? "author";
    this.headRef = head;
    this.baseRef = base;
    this.title = options.title ?? `Merge ${head}`;
    this.body = options.body ?? null;
    this.draft = options.draft ?? false;
    this.labels = options.labels ?? [];
    this.head.sync();
  }

  /** The truth, even while the API lags. */
  get headSha() {
    return this.headRepo.head(this.headRef) ?? this.head.shown;
  }

  get baseSha() {
    if (this.mergeCommit) return String(this.repo.bare.resolve(`${this.mergeCommit}^`));
    return this.repo.branches.get(this.baseRef) ?? String(this.repo.branches.get(this.repo.defaultBranch));
  }

  get reviews() {
    return this.allReviews.filter((review) => !review.implicit);
  }

  get threads() {
    return this.threadsFor(undefined);
  }

  get comments() {
    return this.repo.commentsOn(this.number);
  }

  /** A lock lets collaborators write, and a bot is none, whatever its token's permissions. */
  locksOut(login: string) {
    return this.isLocked && (isBot(login) || !this.repo.role(login));
  }

  reviewsFor(login: string | undefined) {
    return this.allReviews.filter((review) => isVisible(review, login));
  }

  threadsFor(login: string | undefined) {
    return this.allThreads.filter((thread) => isVisible(thread.comments[0].review, login));
  }

  comment(login: string, body: string, { at }: { at?: Date } = {}) {
    const comment = newComment(this.repo.world, login, body, at);
    this.comments.push(comment);
    return comment;
  }

  reply(thread: Thread, login: string, body: string) {
    return createReply(this, thread, login, { body });
  }

  addReview(login: string, options: { body?: string; comments?: Json[]; pending?: boolean; event?: string }) {
    const { pending, event = "COMMENT", body = pending ? "" : "Review", ...rest } = options;
    this.repo.world.sync();
    return createReview(this, login, { ...rest, body, event: pending ? undefined : event });
  }

  resolve(thread: Thread, login: string) {
    Object.assign(thread, { isResolved: true, resolvedBy: login });
  }

  unresolve(thread: Thread) {
    Object.assign(thread, { isResolved: false, resolvedBy: null });
  }

  lagHead(reads: number) {
    this.repo.world.sync();
    this.head.lag(reads);
  }

  event(name: string, action: string, extra: Json = {}) {
    this.repo.world.sync();
    return webhookPayload(this, name, action, extra);
  }

  /** The change as GitHub shows it: from the merge base, with three lines of context. */
  diff(sha = this.head.shown) {
    const { bare } = this.repo;
    const base = this.baseSha;
    return this.#cached(`${base}...${sha}`, () => diff(bare, bare.run(["merge-base", base, sha]), sha, 3));
  }

  changesSince(sha: string) {
    return this.#cached(`${sha}..${this.head.shown}`, () => diff(this.repo.bare, sha, this.head.shown, 0));
  }

  commits() {
    const shas = this.repo.bare.run(["rev-list", "--reverse", `${this.baseSha}..${this.head.shown}`]);
    return shas.split("\n").filter(Boolean);
  }

  #cached(key: string, compute: () => Diff) {
    const value = this.#diffs.get(key) ?? compute();
    this.#diffs.set(key, value);
    return value;
  }
}

/** A pending review shows only to the one writing it. */
const isVisible = (review: Review, login?: string) => review.state !== "PENDING" || review.user.login === login;
