import { type MemberConfig, shortName, type WorkspaceConfig } from "../../core/config/workspace.ts";
import { isSameRepo, parseRepo, type RepoRef, repoName, repoOfRemote } from "../../platform/github/pull-ref.ts";
import { reachable } from "../../util/graph.ts";
import { inferEdges, type MANIFESTS } from "./manifests.ts";

export interface Repo extends MemberConfig {
  /** Without the owner. */
  name: string;
  path: string;
  /** Undefined if nothing says where on GitHub it is. */
  ref: RepoRef | undefined;
}

export type Manifests = Partial<Record<(typeof MANIFESTS)[number], string>>;

/** Repositories that are worked on together, and who consumes whom. */
export class Workspace {
  readonly repos: Repo[];
  private readonly providers = new Map<Repo, Set<Repo>>();
  /** Those edges that make no cycle. */
  private readonly before = new Map<Repo, Repo[]>();

  constructor(
    readonly config: WorkspaceConfig,
    defaultOwner?: string,
  ) {
    const owner = config.owner ?? defaultOwner;
    this.repos = config.repositories.map((member) => {
      const name = shortName(member.name);
      const ref = parseRepo(member.name) ?? repoOfRemote(member.url) ?? (owner ? { owner, repo: name } : undefined);
      return { ...member, name, path: member.path ?? name, ref };
    });
    for (const { name, consumes, consumers } of this.repos) {
      for (const provider of consumes) this.link(name, provider);
      for (const consumer of consumers) this.link(consumer, name);
    }
  }

  named(name: string): Repo | undefined {
    return this.repos.find((repo) => repo.name.toLowerCase() === shortName(name).toLowerCase());
  }

  at(ref: RepoRef): Repo | undefined {
    return this.repos.find((repo) => repo.ref && isSameRepo(repo.ref, ref));
  }

  /** Adds the edges that the repositories' own files show. */
  infer(manifests: ReadonlyMap<Repo, Manifests>): this {
    const members = this.repos.map((repo) => {
      return {
        name: repo.name,
        slug: repo.ref && repoName(repo.ref),
        package: repo.package,
        manifests: manifests.get(repo) ?? {},
      };
    });
    for (const { consumer, provider } of inferEdges(members)) this.link(consumer, provider);
    return this;
  }

  providersOf(repo: Repo): Repo[] {
    return [...(this.providers.get(repo) ?? [])];
  }

  consumersOf(repo: Repo): Repo[] {
    return this.repos.filter((other) => this.providers.get(other)?.has(repo));
  }

  /** What must merge before `repo`, directly or not. */
  upstreamOf(repo: Repo): Set<Repo> {
    return reachable(repo, (other) => this.before.get(other) ?? []);
  }

  private link(consumerName: string, providerName: string): void {
    const [consumer, provider] = [this.named(consumerName), this.named(providerName)];
    if (!consumer || !provider) return;
    this.providers.set(consumer, new Set([...this.providersOf(consumer), provider]));
    // Packages do depend on each other both ways, for tests. The earlier edge decides the order, and declared ones come first.
    if (!this.upstreamOf(provider).has(consumer))
      this.before.set(consumer, [...(this.before.get(consumer) ?? []), provider]);
  }
}
