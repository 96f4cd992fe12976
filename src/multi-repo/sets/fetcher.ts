import type { Remote } from "../../platform/git/remote.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { GitHub } from "../../platform/github/client.ts";
import type { RepoRef } from "../../platform/github/pull-ref.ts";
import type { PullFacts } from "../../platform/github/read-many.ts";
import type { Snapshot } from "../../review/related-repositories.ts";

/** A merged pull request's base branch. */
export interface Landing {
  tip: string;
  mergeCommit: string;
  tags: string[];
  /** Whether a commit or a tag is on the branch and has the change. A squash leaves the pull request's own commits behind. */
  holds(revision: string): boolean;
}

const DEEP = 5000;
const endsOf = (pull: PullFacts): string[] => [pull.headRefOid, pull.mergeCommit?.oid ?? pull.baseRefOid];

/** Fetches other repositories' commits into `repository`, each once and one at a time. */
export class Fetcher {
  private turn: Promise<unknown> = Promise.resolve();
  private readonly fetched = new Map<string, Promise<Snapshot>>();

  constructor(
    private readonly github: GitHub,
    readonly repository: Repository,
  ) {}

  commit(from: RepoRef, id: string): Promise<Snapshot> {
    return this.once(id, from, (remote) => remote.fetch([id]).then(() => id));
  }

  /** Brings the base too, which is nearly always asked for next. */
  head(pull: PullFacts): Promise<Snapshot> {
    return this.once(pull.headRefOid, pull.ref, (remote) => remote.fetch(endsOf(pull)).then(() => pull.headRefOid));
  }

  /** Where a pull request's own change begins, also once it has merged. */
  mergeBase(pull: PullFacts): Promise<Snapshot> {
    const { ref, headRefOid, baseRefName, baseRefOid, mergeCommit } = pull;
    return this.once(`base of ${headRefOid}`, ref, async (remote) => {
      await remote.fetch(endsOf(pull));
      const commit = (mergeCommit && (await this.repository.commitOf(`${mergeCommit.oid}^`))) ?? baseRefOid;
      return remote.mergeBase({ name: baseRefName, commit }, headRefOid);
    });
  }

  /** Where a merged pull request's change is by now. It is asked afresh each time. */
  async landing({ ref, baseRefName, mergeCommit, headRefOid }: PullFacts): Promise<Landing | undefined> {
    const { repository } = this;
    const remote = this.github.remote(repository, ref);
    const tip = mergeCommit && (await remote.tip(baseRefName));
    if (!mergeCommit || !tip) return undefined;
    await this.commit(ref, tip);
    const isReached = (): Promise<boolean> => repository.isAncestor(mergeCommit.oid, tip);
    if (!(await isReached())) await remote.tryFetch([tip], `--depth=${DEEP}`);
    const later = await repository.git.optional(["rev-list", "--ancestry-path", `${mergeCommit.oid}..${tip}`, "--"]);
    const isHeadKept = await repository.isAncestor(headRefOid, tip);
    const holders = [mergeCommit.oid, ...(isHeadKept ? [headRefOid] : []), ...(later?.split("\n") ?? [])];
    const tags = await remote.tags();
    const holds = (revision: string): boolean => {
      const commit = revision === baseRefName || !revision ? tip : (tags.get(revision) ?? revision);
      return commit.length >= 7 && holders.some((holder) => holder.startsWith(commit));
    };
    return { tip, mergeCommit: mergeCommit.oid, tags: [...tags.keys()], holds };
  }

  private once(key: string, from: RepoRef, fetch: (remote: Remote) => Promise<string>): Promise<Snapshot> {
    const { github, repository } = this;
    const known = this.fetched.get(key);
    if (known) return known;
    const remote = github.remote(repository, from);
    const snapshot = this.turn.then(async () => ({ repository, id: await fetch(remote), origin: remote.origin }));
    this.turn = snapshot.catch(() => this.fetched.delete(key));
    this.fetched.set(key, snapshot);
    return snapshot;
  }
}
