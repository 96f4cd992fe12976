import type { Run } from "../actions/run.ts";
import type { App } from "../apps/app.ts";
import { Tokens } from "./access.ts";
import type { Repo } from "./repo.ts";

/** GitHub's timestamps have no milliseconds. */
export const timestamp = (at = new Date()) => at.toISOString().replace(/\.\d+Z$/, "Z");

export class World {
  readonly root: string;
  readonly tokens = new Tokens();
  readonly repos: Repo[] = [];
  readonly apps: App[] = [];
  readonly manifestCodes = new Map<string, App>();
  readonly runListeners = new Set<(run: Run) => void>();
  /** `returnsRunId: false` is an older server, which answers every dispatch with 204. */
  readonly options = { returnsRunId: true, issuerSlug: "" };
  /** As repo#number, in order. */
  readonly merges: string[] = [];
  readonly errors: string[] = [];
  readonly #accountIds = new Map<string, number>();
  #lastId = 1000;
  url = "";

  constructor(root: string) {
    this.root = root;
  }

  get api() {
    return `${this.url}/api/v3`;
  }

  nextId() {
    return ++this.#lastId;
  }

  accountId(login: string) {
    const id = this.#accountIds.get(login) ?? this.nextId();
    this.#accountIds.set(login, id);
    return id;
  }

  findRepo(fullName: string) {
    return this.repos.find((repo) => repo.fullName.toLowerCase() === fullName.toLowerCase());
  }

  /** Notices moved branches, including those that a test moved directly in `repo.dir`. */
  sync() {
    for (const repo of this.repos) repo.recordPushes();
    for (const repo of this.repos) for (const pull of repo.pulls) pull.head.sync();
  }

  /** Printed as well, because the code under test may swallow the failed request. */
  report(error: unknown) {
    console.error(error);
    const message = error instanceof Error ? error.message : String(error);
    this.errors.push(message);
    return message;
  }
}
