import { cp, mkdir, readdir } from "node:fs/promises";
import { basename, join } from "node:path";
import { combineLayers, readConfigLayer } from "../../core/config/load.ts";
import { commitFor } from "../../platform/git/commit.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { Origin } from "../../platform/git/submodules.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { removeFolder, Worktree } from "../../platform/git/worktree.ts";
import { digest } from "../../util/assets.ts";
import { cached, cachedUnlessFailed } from "../../util/collections.ts";
import { inOrder, reachable } from "../../util/graph.ts";
import type { CommandResult, GateContext } from "../commands.ts";
import type { Ecosystem, Offer, Target } from "./ecosystem.ts";
import { type Dependency, dependenciesOn, type Targets } from "./pins.ts";

/** Another repository's part of the same change. */
export interface Sibling {
  name: string;
  /** owner/repo, or the name. */
  slug: string;
  /** For people, such as acme/lib#12. */
  label: string;
  repository: Repository;
  /** A commit, or a tree where there is uncommitted work. */
  id: string;
  origin?: Origin;
  /** The commit that says how to install it. A change must not choose its own commands. */
  trusted: string;
}

/** Runs one command in a worktree of `sibling`, which is itself linked to `others`. */
export type RunIn = (
  sibling: Sibling & { commit: string },
  others: Siblings,
  command: string,
) => Promise<CommandResult>;

/** What a tree's manifests must point at, or why a sibling cannot be had. */
export type Linking = { targets: Targets; used: Sibling[] } | { failure: CommandResult };

/** How many copies and packages a store keeps. */
const ALL = Number.POSITIVE_INFINITY;

type Packed = Map<string, string> | CommandResult;

/** The copies and packages of one combination of siblings. */
export interface SiblingStore {
  /** Holds `sources`, with a folder for each sibling, and the packed packages. */
  folder: string;
  /** By a sibling's name: its commit. */
  copies: Map<string, Promise<string>>;
  packed: Map<string, Promise<Packed>>;
}

/** The job's own settings, with the way to install and test that another repository names. */
export async function contextFor(context: GateContext, { repository, trusted }: Sibling): Promise<GateContext> {
  const own = combineLayers({ gate: (await readConfigLayer(await repository.tree(trusted))).gate }).gate;
  const { setup, build, commands, testFile, format, projects, variables, learnFromCi, junit } = own;
  const named = { setup, build, commands, testFile, format, projects, variables, learnFromCi, junit };
  const gate = { ...context.config.gate, ...named, copy: [] };
  return { ...context, config: { ...context.config, gate } };
}

/** Copies of siblings on this disk, each made and packed once. */
export class Siblings {
  constructor(
    readonly all: readonly Sibling[],
    private readonly store: SiblingStore,
    private readonly runIn: RunIn,
  ) {}

  get folder(): string {
    return this.store.folder;
  }

  get sources(): string {
    return join(this.folder, "sources");
  }

  async linkingFor(files: Tree): Promise<Linking> {
    for (const sibling of this.all) await this.copyOf(sibling);
    const targets = new Map<Ecosystem, Map<string, Target>>();
    const used = new Set<Sibling>();
    // A sibling's own providers are linked too, since their releases do not exist yet either.
    const consumers: { files: Tree; within?: Ecosystem }[] = [{ files }];
    for (const { files, within } of consumers) {
      for (const sibling of this.all) {
        const own = await sibling.repository.tree(sibling.id);
        for (const dependency of own === files ? [] : await dependenciesOn({ slug: sibling.slug, files: own }, files)) {
          const { ecosystem } = dependency;
          if (within && within !== ecosystem) continue;
          const known = cached(targets, ecosystem, () => new Map<string, Target>());
          const offers = offersIn(dependency).filter(({ name }) => !known.has(name));
          const paths = offers.length > 0 ? await this.pathsOf(sibling, ecosystem, offersIn(dependency)) : new Map();
          if (!(paths instanceof Map)) return { failure: paths };
          for (const offer of offers)
            known.set(offer.name, { offer, path: paths.get(offer.name), commit: await this.copyOf(sibling) });
          if (offers.length > 0) consumers.push({ files: own, within: ecosystem });
          used.add(sibling);
        }
      }
    }
    return { targets: new Map([...targets].map(([one, known]) => [one, [...known.values()]])), used: [...used] };
  }

  /** Gives its commit. */
  private copyOf(sibling: Sibling): Promise<string> {
    return cachedUnlessFailed(this.store.copies, ALL, sibling.name, async () => {
      const { repository, id, origin, name } = sibling;
      const commit = await commitFor(repository, id);
      const worktree = await Worktree.create(repository, commit, origin);
      try {
        await worktree.checkOut(commit);
        const filter = (path: string): boolean => basename(path) !== ".git";
        await cp(worktree.path, join(this.sources, name), { recursive: true, verbatimSymlinks: true, filter });
      } finally {
        await worktree.remove();
      }
      return commit;
    });
  }

  /** By package. Packages of one repository are built together, since one may need another's build. */
  private async pathsOf(sibling: Sibling, { pack }: Ecosystem, offers: readonly Offer[]): Promise<Packed> {
    const inCopy = ({ folder }: Offer): string => join(this.sources, sibling.name, folder).replace(/\/$/, "");
    if (!pack) return new Map(offers.map((offer) => [offer.name, inCopy(offer)]));
    const key = digest(sibling.name, ...offers.map(({ name }) => name));
    const packed = await cachedUnlessFailed(this.store.packed, ALL, key, async (): Promise<Packed> => {
      const top = join(this.folder, "packed", key);
      // Not by name: Yarn 1 takes a path with an @ in it for a folder.
      const folderOf = (offer: Offer): string => join(top, String(offers.indexOf(offer)));
      await removeFolder(top);
      for (const offer of offers) await mkdir(folderOf(offer), { recursive: true });
      const command = await pack(await sibling.repository.tree(sibling.id), offers, folderOf);
      const rest = this.all.filter((other) => other !== sibling);
      const others = new Siblings(rest, this.store, this.runIn);
      const result = await this.runIn({ ...sibling, commit: await this.copyOf(sibling) }, others, command);
      const paths = new Map<string, string>();
      for (const offer of result.ok ? offers : [])
        for (const tarball of await readdir(folderOf(offer))) paths.set(offer.name, join(folderOf(offer), tarball));
      if (paths.size === offers.length) return paths;
      const named = result.isSetup ? result.command : "the build and packing";
      return { ...result, ok: false, command: `${named} of ${sibling.label}`, isSetup: true };
    });
    // The next runner may have more time, and has its own label for the sibling.
    if (!(packed instanceof Map)) this.store.packed.delete(key);
    return packed;
  }
}

/** The packages that are asked for, each after those of the same repository that it needs. */
function offersIn({ offers, pins }: Dependency): Offer[] {
  const needs = (offer: Offer): Offer[] => offers.filter(({ name }) => offer.needs?.includes(name));
  const wanted = [...new Set(pins.flatMap(({ offer }) => [offer, ...reachable(offer, needs)]))];
  const sorted = inOrder(wanted, needs);
  return "order" in sorted ? sorted.order : wanted;
}
