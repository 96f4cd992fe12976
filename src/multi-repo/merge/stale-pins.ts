import type { Ecosystem, Pin, Target } from "../../gate/siblings/ecosystem.ts";
import { type Dependency, dependenciesOn, isRelocked, pointAt } from "../../gate/siblings/pins.ts";
import { isTestFile } from "../../gate/test-files.ts";
import { diffTrees } from "../../platform/git/tree-diff.ts";
import { isSameRepo } from "../../platform/github/pull-ref.ts";
import type { PullFacts } from "../../platform/github/read-many.ts";
import type { Revision } from "../../pull-request/state.ts";
import { append } from "../../util/collections.ts";
import { reachable } from "../../util/graph.ts";
import type { Fetcher } from "../sets/fetcher.ts";
import type { PullSet, SetMember } from "../sets/set.ts";
import { isNewer, type Versions, versionsOf } from "./releases.ts";
import { unreadPins } from "./unread-pins.ts";

/** A dependency of a member on a copy of its provider that lacks the provider's part of the set. */
export interface StalePin {
  provider: SetMember;
  ecosystem: Ecosystem;
  pin: Pin;
  /** Why the member must not merge with it. Undefined if it would do no harm that can be seen. */
  harm: string | undefined;
  /** Undefined until there is something to point it at. */
  target: Target | undefined;
}

const COMMIT = /^[0-9a-f]{7,64}$/;

async function dependenciesAt(fetcher: Fetcher, provider: PullFacts, commit: string): Promise<Dependency[]> {
  const { repository, id } = await fetcher.head(provider);
  const files = await repository.tree(id);
  return dependenciesOn({ slug: provider.repository.nameWithOwner, files }, await repository.tree(commit));
}

async function pinsOn(fetcher: Fetcher, provider: PullFacts, head: string) {
  const dependencies = await dependenciesAt(fetcher, provider, head);
  const landing = dependencies.length > 0 && provider.state === "MERGED" ? await fetcher.landing(provider) : undefined;
  const found: { ecosystem: Ecosystem; pin: Pin; versions: Versions; isHeld: boolean }[] = [];
  for (const { ecosystem, pins } of dependencies) {
    for (const pin of pins) {
      const versions = await versionsOf(fetcher, provider, { ecosystem, offer: pin.offer, landing });
      const isHeld =
        (pin.is === "version" && versions.holds(pin.version)) ||
        (pin.is === "revision" && landing?.holds(pin.revision) === true);
      found.push({ ecosystem, pin, versions, isHeld });
    }
  }
  return { found, landing };
}

/** Whether a commit depends on a merged provider, and only on copies that hold its change. */
export async function isTakenUp(fetcher: Fetcher, provider: PullFacts, head: string): Promise<boolean> {
  const { found = [] } = provider.state === "MERGED" ? await pinsOn(fetcher, provider, head) : {};
  return found.length > 0 && found.every(({ isHeld }) => isHeld);
}

function providersOf(member: SetMember): (SetMember & { facts: PullFacts })[] {
  const isProvider = (other: SetMember): other is SetMember & { facts: PullFacts } =>
    other.facts !== undefined && other.facts.state !== "CLOSED" && !isSameRepo(other.ref, member.ref);
  return [...reachable(member, ({ needs }) => needs)].filter(isProvider);
}

/** What the provider's change adds is what taking it back would break. */
async function isNewNameUsed(fetcher: Fetcher, provider: PullFacts, head: string, packageName?: string) {
  const [{ analyseContracts }, { filesAt, providerOf }] = await Promise.all([
    import("../../contracts/analyse.ts"),
    import("../../contracts/files.ts"),
  ]);
  const { repository } = fetcher;
  const reverted = await providerOf(
    repository,
    provider.headRefOid,
    (await fetcher.mergeBase(provider)).id,
    packageName,
  );
  const { breaks, unchecked } = await analyseContracts(reverted, async () => [
    { name: "", files: await filesAt(repository, head) },
  ]);
  return [...breaks, ...unchecked].some(({ uses }) => uses.length > 0);
}

export interface Staleness {
  /** To be updated once the providers have merged. */
  stale: StalePin[];
  /** They lack a change of the provider's code, with no release in sight. Only the member's tests can tell if that matters. */
  doubtful: StalePin[];
  /** Stale, and for a person to update. */
  unread: string[];
}

export async function stalenessOf(
  fetcher: Fetcher,
  { workspace }: PullSet,
  member: SetMember,
  revision: Revision,
): Promise<Staleness> {
  const { head, mergeBase } = revision;
  const staleness: Staleness = { stale: [], doubtful: [], unread: [] };
  for (const provider of providersOf(member)) {
    const { facts } = provider;
    const known = workspace?.at(provider.ref);
    const { found, landing } = await pinsOn(fetcher, facts, head);
    const old = (await dependenciesAt(fetcher, facts, mergeBase)).flatMap(({ pins }) => pins);
    let used: Promise<boolean> | undefined;
    const usesNewName = (): Promise<boolean> => {
      used ??= isNewNameUsed(fetcher, facts, head, known?.package);
      return used;
    };
    for (const { ecosystem, pin, versions, isHeld } of found) {
      const isOld = old.some(({ file, written }) => file === pin.file && written === pin.written);
      // A path that the base has too is how this repository is built.
      if (isHeld || pin.is === "latest" || (pin.is === "path" && isOld)) continue;
      let harm = isOld ? undefined : harmOfNew(pin, versions);
      if (!harm && (await usesNewName())) harm = "it lacks what this change uses";
      const followsCommits = pin.is === "revision" && COMMIT.test(pin.revision);
      const isReleaseDue = !landing && (versions.isRaised || known?.afterMerge !== undefined);
      const mayPoint = versions.released || ecosystem.takesCommits || pin.is === "revision";
      const commit = landing?.mergeCommit;
      const target = commit && mayPoint ? { offer: pin.offer, commit, version: versions.released } : undefined;
      const entry = { provider, ecosystem, pin, harm, target };
      if (harm || followsCommits || isReleaseDue || versions.released) staleness.stale.push(entry);
      else if (await changesCodeOf(fetcher, facts, pin)) staleness.doubtful.push(entry);
    }
    const read = found.map(({ pin }) => pin);
    const landed = async () => landing ?? (facts.state === "MERGED" ? fetcher.landing(facts) : undefined);
    staleness.unread.push(...(await unreadPins(fetcher, facts, revision, { read, landing: landed, usesNewName })));
  }
  return staleness;
}

async function changesCodeOf(fetcher: Fetcher, provider: PullFacts, { offer }: Pin): Promise<boolean> {
  const diffs = await diffTrees(
    fetcher.repository.objects,
    (await fetcher.mergeBase(provider)).id,
    provider.headRefOid,
  );
  const isCode = (path: string): boolean => !isTestFile(path) && !/\.(md|rst)$|^\./.test(path);
  return diffs.some(({ path }) => isCode(path) && (path.startsWith(offer.folder) || (offer.needs ?? []).length > 0));
}

function harmOfNew(pin: Pin, { before }: Versions): string | undefined {
  if (pin.is === "path") return "it is a folder outside the repository";
  if (pin.is === "version") return isNewer(pin.version, before) ? "it is not released" : undefined;
  return "it is no merged commit that holds the change";
}

export const pinText = ({ pin }: StalePin): string =>
  `${pin.offer.name}${pin.written ? ` (${pin.written})` : ""} in ${pin.file}`;

/** Whether two commits of a member differ in nothing but lockfiles and its pins on its providers. */
export async function differsInPinsOnly(
  fetcher: Fetcher,
  member: SetMember,
  from: string,
  to: string,
): Promise<boolean> {
  const { repository } = fetcher;
  const targets = new Map<Ecosystem, Target[]>();
  for (const { facts } of providersOf(member)) {
    for (const { ecosystem, pins } of await dependenciesAt(fetcher, facts, from))
      for (const offer of new Set(pins.map(({ offer }) => offer)))
        append(targets, ecosystem, { offer, commit: from, path: "/" });
  }
  if (targets.size === 0 || (await repository.hasTree(from, await repository.treeIdOf(to)))) return false;
  const diffs = await diffTrees(
    repository.objects,
    await pointAt(repository, from, targets),
    await pointAt(repository, to, targets),
  );
  const files = await repository.tree(from);
  return diffs.every(({ path }) => isRelocked(path, files, targets));
}
