import type { Ecosystem, Pin, Target } from "../../gate/siblings/ecosystem.ts";
import { type Dependency, dependenciesOn, isLockfile, pointAt } from "../../gate/siblings/pins.ts";
import { diffTrees } from "../../platform/git/tree-diff.ts";
import { isSameRepo } from "../../platform/github/pull-ref.ts";
import type { PullFacts } from "../../platform/github/read-many.ts";
import type { Revision } from "../../pull-request/state.ts";
import { append } from "../../util/collections.ts";
import { reachable } from "../../util/graph.ts";
import type { Fetcher } from "../sets/fetcher.ts";
import type { PullSet, SetMember } from "../sets/set.ts";
import { isNewer, type Versions, versionsOf } from "./releases.ts";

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
async function newNameUsed(fetcher: Fetcher, provider: PullFacts, head: string, packageName?: string) {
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
  return [...breaks, ...unchecked].find(({ uses }) => uses.length > 0)?.symbol;
}

/** The member's pins that are to be updated once its providers have merged. */
export async function stalePinsOf(
  fetcher: Fetcher,
  { workspace }: PullSet,
  member: SetMember,
  { head, mergeBase }: Revision,
): Promise<StalePin[]> {
  const stale: StalePin[] = [];
  for (const provider of providersOf(member)) {
    const { facts } = provider;
    const known = workspace?.at(provider.ref);
    const { found, landing } = await pinsOn(fetcher, facts, head);
    const old = (await dependenciesAt(fetcher, facts, mergeBase)).flatMap(({ pins }) => pins);
    let used: Promise<string | undefined> | undefined;
    for (const { ecosystem, pin, versions, isHeld } of found) {
      const isOld = old.some(({ file, written }) => file === pin.file && written === pin.written);
      // A path that the base has too is how this repository is built.
      if (isHeld || pin.is === "latest" || (pin.is === "path" && isOld)) continue;
      let harm = isOld ? undefined : harmOfNew(pin, versions);
      if (!harm) {
        used ??= newNameUsed(fetcher, facts, head, known?.package);
        harm = (await used) && "it lacks what this change uses";
      }
      const followsCommits = pin.is === "revision" && COMMIT.test(pin.revision);
      const isReleaseDue = !landing && (versions.isRaised || known?.afterMerge !== undefined);
      if (!harm && !followsCommits && !isReleaseDue && !versions.released) continue;
      const mayPoint = versions.released || ecosystem.takesCommits || pin.is === "revision";
      const commit = landing?.mergeCommit;
      const target = commit && mayPoint ? { offer: pin.offer, commit, version: versions.released } : undefined;
      stale.push({ provider, ecosystem, pin, harm, target });
    }
  }
  return stale;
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
  return diffs.every(({ path }) => isLockfile(path));
}
