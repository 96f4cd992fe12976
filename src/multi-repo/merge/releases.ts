import semver from "semver";
import type { Ecosystem, Offer } from "../../gate/siblings/ecosystem.ts";
import type { PullFacts } from "../../platform/github/read-many.ts";
import { escaped } from "../../util/regexp.ts";
import type { Fetcher, Landing } from "../sets/fetcher.ts";

/** What is known of the versions of one package, around one pull request. */
export interface Versions {
  /** In its manifest without the change. Undefined where the manifest holds none, or a placeholder. */
  before: string | undefined;
  /** The pull request itself raises the version. */
  isRaised: boolean;
  /** The newest that holds the change. */
  released: string | undefined;
  holds(version: string): boolean;
}

/** Python's versions need not have three parts. */
const comparable = (version: string | undefined): semver.SemVer | null =>
  semver.coerce(version, { includePrerelease: true });

export function isNewer(version: string | undefined, than: string | undefined): boolean {
  const [left, right] = [comparable(version), comparable(than)];
  return left !== null && right !== null && semver.gt(left, right);
}

/** By version. A Go module's path names its major version. */
function tagsOf(
  { name, folder }: Offer,
  { takesCommits }: Ecosystem,
  landing: Landing | undefined,
): Map<string, string> {
  const leads = [`${name}@`, `${name}-`, `${name.replace(/.*\//, "")}-`, folder].map(escaped);
  const major = takesCommits ? (/[/.]v(\d+)$/.exec(name)?.[1] ?? "[01]") : String.raw`\d+`;
  const pattern = new RegExp(String.raw`^(?:${leads.join("|")})v?(${major}(?:\.\d+){1,2})$`);
  return new Map(
    (landing?.tags ?? []).flatMap(
      (tag) =>
        pattern
          .exec(tag)
          ?.slice(1)
          .map((version) => [version, tag] as const) ?? [],
    ),
  );
}

/** A tag says best what a version holds. Without one, the manifest's version before and after the merge does. */
export async function versionsOf(
  fetcher: Fetcher,
  provider: PullFacts,
  { ecosystem, offer, landing }: { ecosystem: Ecosystem; offer: Offer; landing: Landing | undefined },
): Promise<Versions> {
  const { repository } = fetcher;
  const versionAt = async (commit: string): Promise<string | undefined> => {
    const offers = await ecosystem.offers({
      slug: provider.repository.nameWithOwner,
      files: await repository.tree(commit),
    });
    const version = offers.find(({ name }) => name === offer.name)?.version;
    return version?.startsWith("0.0.0") ? undefined : version;
  };
  const forkPoint = (await fetcher.mergeBase(provider)).id;
  const parent = landing && (await repository.commitOf(`${landing.mergeCommit}^`));
  const [atFork, atParent] = [await versionAt(forkPoint), await versionAt(parent ?? forkPoint)];
  const isRaised = isNewer(offer.version, atFork);
  // After a rebase, the last commit's parent is one of the pull request's own.
  const before = isRaised ? atFork : atParent;
  const tags = tagsOf(offer, ecosystem, landing);
  const tagged = [...tags].flatMap(([version, tag]) => (landing?.holds(tag) ? version : []));
  const atTip = landing && (await versionAt(landing.tip));
  const candidates = tagged.length === 0 && atTip && isNewer(atTip, before) && !tags.has(atTip) ? [atTip] : tagged;
  const [released] = candidates.sort((a, b) => (isNewer(a, b) ? -1 : 1));
  return {
    before,
    isRaised,
    released,
    holds: (version) =>
      tags.has(version)
        ? tagged.includes(version)
        : released !== undefined && isNewer(version, before) && !isNewer(version, released),
  };
}
