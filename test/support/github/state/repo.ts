import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Run } from "../actions/run.ts";
import type { CheckRun } from "../rest/checks.ts";
import { type Issue, issueShape } from "../rest/shapes.ts";
import type { Role } from "./access.ts";
import { Bare, type FileChanges, NO_COMMIT } from "./bare.ts";
import { Pull, type PullOptions } from "./pull.ts";
import type { Comment } from "./records.ts";
import type { Rules, Ruleset } from "./rules.ts";
import { timestamp, type World } from "./world.ts";

export interface RepoOptions {
  from: string;
  defaultBranch?: string;
  private?: boolean;
  requireSignedCommits?: boolean;
  hasIssues?: boolean;
}

interface Push {
  id: number;
  ref: string;
  before: string;
  after: string;
  timestamp: string;
  activity_type: string;
  login: string;
}

export class Repo {
  readonly world: World;
  readonly id: number;
  readonly fullName: string;
  readonly owner: string;
  readonly name: string;
  readonly dir: string;
  readonly bare: Bare;
  readonly defaultBranch: string;
  private: boolean;
  requireSignedCommits: boolean;
  hasIssues: boolean;
  parent?: Repo;
  readonly pulls: Pull[] = [];
  readonly issues: Issue[] = [];
  readonly checkRuns: CheckRun[] = [];
  readonly runs: Run[] = [];
  /** File names, without their folder. */
  readonly disabledWorkflows = new Set<string>();
  readonly statuses: { sha: string; context: string; state: string; description?: string }[] = [];
  /** Runs that events started. Each has a check suite of its own. */
  readonly eventRuns: {
    id: number;
    name: string;
    workflow_id: number;
    event: string;
    head_sha: string;
    conclusion: string | null;
    check_suite_id: number;
  }[] = [];
  readonly requiredChecks: string[] = [];
  mergeMethods = ["merge", "squash"];
  hasMergeQueue = false;
  readonly rulesets: Ruleset[] = [];
  /** Classic protection, by branch. */
  readonly protections = new Map<string, Rules>();
  readonly pushes: Push[] = [];
  /** The commits that GitHub made, and so signed. */
  readonly signed = new Set<string>();
  /** As last recorded, which spares a git process for each look-up within a request. */
  branches = new Map<string, string>();
  readonly #roles = new Map<string, Role>();
  readonly #comments = new Map<number, Comment[]>();
  #lastNumber = 0;

  constructor(world: World, fullName: string, options: RepoOptions) {
    const [, owner, name] = /^([\w-]+)\/([\w.-]+)$/.exec(fullName) ?? [];
    if (!owner || !name || world.findRepo(fullName)) throw new Error(`"${fullName}" is not a free owner/name`);
    this.world = world;
    this.id = world.nextId();
    this.fullName = fullName;
    this.owner = owner;
    this.name = name;
    this.defaultBranch = options.defaultBranch ?? "main";
    this.private = options.private ?? true;
    this.requireSignedCommits = options.requireSignedCommits ?? false;
    this.hasIssues = options.hasIssues ?? true;
    this.dir = join(world.root, "repos", `${fullName}.git`);
    mkdirSync(this.dir, { recursive: true });
    this.bare = new Bare(world.root, this.dir, options.from, this.defaultBranch);
    this.setRole(owner, "admin");
    // Backdated, because whole-second timestamps would otherwise tie with the test's first comment.
    this.recordPushes(owner, new Date(Date.now() - 3_600_000));
    world.repos.push(this);
  }

  get url() {
    return `${this.world.url}/${this.fullName}.git`;
  }

  head(branch = this.defaultBranch) {
    return this.bare.resolve(`refs/heads/${branch}`);
  }

  file(ref: string, path: string) {
    return this.bare.blob(`${ref}:${path}`)?.toString();
  }

  role(login: string) {
    return this.#roles.get(login.toLowerCase());
  }

  setRole(login: string, role: Role) {
    this.#roles.set(login.toLowerCase(), role);
  }

  /** Someone pushes one commit. A branch that does not exist starts from the default branch. */
  commit(branch: string, files: FileChanges, message = "Update files", by: { login?: string; at?: Date } = {}) {
    const { login = "author", at } = by;
    const sha = this.bare.writeCommit(this.head(branch) ?? this.defaultBranch, files, message, login);
    this.setRef(`refs/heads/${branch}`, sha, login, at);
    return sha;
  }

  /** Moves a ref anywhere, so it also stands for a force-push. */
  setRef(ref: string, sha: string, login = "author", at?: Date) {
    this.bare.setRef(ref, sha);
    this.recordPushes(login, at);
    this.world.sync();
  }

  recordPushes(login = "author", at?: Date) {
    const now = this.bare.branches();
    for (const branch of new Set([...this.branches.keys(), ...now.keys()])) {
      const before = this.branches.get(branch) ?? NO_COMMIT;
      const after = now.get(branch) ?? NO_COMMIT;
      if (before === after) continue;
      this.pushes.push({
        id: this.world.nextId(),
        ref: `refs/heads/${branch}`,
        before,
        after,
        timestamp: timestamp(at),
        activity_type: this.#kindOfPush(before, after),
        login,
      });
    }
    this.branches = now;
  }

  #kindOfPush(before: string, after: string) {
    if (before === NO_COMMIT) return "branch_creation";
    if (after === NO_COMMIT) return "branch_deletion";
    return this.bare.isAncestor(before, after) ? "push" : "force_push";
  }

  fork(fullName: string) {
    const { dir: from, defaultBranch } = this;
    const fork = new Repo(this.world, fullName, { from, defaultBranch, private: this.private });
    fork.parent = this;
    return fork;
  }

  openPull(options: PullOptions) {
    this.world.sync();
    const pull = new Pull(this, this.#lastNumber + 1, options);
    this.#lastNumber = pull.number;
    this.pulls.push(pull);
    return pull;
  }

  createIssue(options: { title: string; body?: string; author?: string; labels?: string[] }) {
    const { title, body = null, author = "author", labels = [] } = options;
    const fields = { id: this.world.nextId(), number: ++this.#lastNumber, state: "open", createdAt: timestamp() };
    const issue = issueShape(this, { ...fields, title, body, author, labels });
    this.issues.push(issue);
    return issue;
  }

  /** The conversation of an issue or a pull request, which share their numbers. */
  commentsOn(number: number) {
    const comments = this.#comments.get(number) ?? [];
    this.#comments.set(number, comments);
    return comments;
  }
}
