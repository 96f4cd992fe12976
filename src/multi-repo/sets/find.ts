import type { GitHub } from "../../platform/github/client.ts";
import {
  isSameOwner,
  isSameRepo,
  type PullRef,
  parseRepo,
  pullKey,
  pullName,
  repoKey,
} from "../../platform/github/pull-ref.ts";
import { type Listing, listRepos, type PullFacts, readPulls } from "../../platform/github/read-many.ts";
import { BugteamError } from "../../util/errors.ts";
import { inOrder, reachable } from "../../util/graph.ts";
import { compareText } from "../../util/phrases.ts";
import { MANIFESTS } from "../workspace/manifests.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { dependsOn, joiningNames, listedIn, type Named, stackedOn } from "./links.ts";
import type { PullSet, SetMember } from "./set.ts";

const MAX_MEMBERS = 50;

/** What is known of a pull request that might belong. */
interface Lead {
  ref: PullRef;
  dependencies: string[];
  /** The one that it is stacked on, which does not wait for it in turn. */
  below?: string;
  names: string[];
  pull?: Named;
  isOpen?: boolean;
  isRead?: boolean;
  facts?: PullFacts;
}

/** The set that a pull request belongs to. It lists pull requests, since the search index can lag by hours. */
export async function findSet(github: GitHub, origin: PullRef, workspace: Workspace | undefined): Promise<PullSet> {
  const { serverUrl } = github.endpoints;
  const leads = new Map<string, Lead>();
  const leadTo = (ref: PullRef): Lead => {
    const lead = leads.get(pullKey(ref)) ?? { ref, dependencies: [], names: [] };
    leads.set(pullKey(ref), lead);
    return lead;
  };
  const learn = (ref: PullRef, pull: Named, isOpen: boolean): void => {
    const dependencies = dependsOn(pull.body, serverUrl, ref).filter((other) => pullKey(other) !== pullKey(ref));
    const lead = Object.assign(leadTo(ref), {
      pull,
      isOpen,
      dependencies: dependencies.map((other) => pullKey(leadTo(other).ref)),
    });
    // Merely mentioning a member must not bring back an old pull request that had the same branch name.
    if (workspace?.at(ref) && (isOpen || lead.isRead)) lead.names = joiningNames(pull, workspace.config.ticketKeys);
  };

  const listings = workspace?.at(origin) ? await survey(github, workspace) : new Map<string, Listing>();
  for (const [name, { open }] of listings) {
    const repo = parseRepo(name);
    for (const pull of open) if (repo) learn({ ...repo, number: pull.number }, pull, true);
  }

  const start = leadTo(origin);
  const listed = new Set<Lead>();
  let component = new Set([start]);
  for (
    let unread = [start];
    unread.length > 0;
    unread = [...new Set([...component, ...listed])].filter(({ isRead }) => !isRead)
  ) {
    for (const [index, facts] of (
      await readPulls(
        github,
        unread.map(({ ref }) => ref),
      )
    ).entries()) {
      const lead = Object.assign(unread[index] ?? start, { isRead: true, facts });
      if (!facts) continue;
      learn(lead.ref, facts, facts.state === "OPEN");
      const number = stackedOn(facts);
      if (number) lead.below = pullKey(leadTo({ ...lead.ref, number }).ref);
      for (const { source } of (facts.timelineItems?.nodes ?? []).flatMap((node) => node ?? [])) {
        const repo = parseRepo(source?.repository.nameWithOwner ?? "");
        if (repo && source) learn({ ...repo, number: source.number }, source, source.state === "OPEN");
      }
    }
    component = componentOf(start, [...leads.values()]);
    if (component.size > MAX_MEMBERS)
      throw new BugteamError(
        `This set has more than ${MAX_MEMBERS} pull requests.`,
        "Split it, or set workspace.ticketKeys.",
      );
    // Members that have merged or closed are no longer listed as open, so the blocks remember them.
    for (const { facts, ref } of component)
      for (const other of listedIn(facts?.body ?? "", serverUrl, ref).slice(0, MAX_MEMBERS)) listed.add(leadTo(other));
  }
  if (!start.facts)
    throw new BugteamError(`Cannot read ${pullName(origin)}.`, "Check the name, and that the token reaches it.");

  const former = [...listed].filter((lead) => lead.facts && !component.has(lead)).map(({ ref }) => ref);
  const keys = new Set([...component].map(({ ref }) => pullKey(ref)));
  const isAbove = ({ ref, pull }: Lead): boolean =>
    [...component].some((lead) => isSameRepo(lead.ref, ref) && lead.pull?.headRefName === pull?.baseRefName);
  const followers = [...leads.values()]
    .filter((lead) => lead.isOpen && !component.has(lead) && isSameOwner(lead.ref, origin))
    .filter((lead) => lead.dependencies.some((key) => keys.has(key)) || isAbove(lead))
    .map(({ ref }) => ref)
    .slice(0, MAX_MEMBERS);
  return { ...arrange(start, [...component], workspace), former, followers, workspace, listings };
}

async function survey(github: GitHub, workspace: Workspace): Promise<Map<string, Listing>> {
  const hosted = workspace.repos.flatMap(({ ref, defaultBranch }) => (ref ? [{ ...ref, branch: defaultBranch }] : []));
  const homes = [...new Set(hosted.map(({ owner }) => owner))]
    .map((owner) => ({ owner, repo: ".github" }))
    .filter((home) => !workspace.at(home));
  const listings = await listRepos(github, [...hosted, ...homes], MANIFESTS);
  const manifests = workspace.repos.map((repo) => {
    const files = (repo.ref && listings.get(repoKey(repo.ref))?.files) ?? [];
    return [repo, Object.fromEntries(MANIFESTS.map((name, index) => [name, files[index]]))] as const;
  });
  workspace.infer(new Map(manifests));
  return listings;
}

/** Anybody can write a Depends-On line about a public pull request, which must not let them into its set. */
function isStrangerTo({ ref, pull }: Lead, named: Lead): boolean {
  if (named.facts?.repository.isPrivate || (pull && pull.author === named.facts?.author)) return false;
  return !pull || pull.isCrossRepository || !isSameOwner(ref, named.ref);
}

function componentOf(start: Lead, leads: readonly Lead[]): Set<Lead> {
  const leadsTo = (a: Lead, b: Lead): boolean =>
    [...a.dependencies, a.below].includes(pullKey(b.ref)) ||
    (b.dependencies.includes(pullKey(a.ref)) && !isStrangerTo(b, a)) ||
    (a.names.some((name) => b.names.includes(name)) && !isSameRepo(a.ref, b.ref));
  return new Set([
    start,
    ...reachable(start, (lead) => leads.filter((other) => other !== lead && leadsTo(lead, other))),
  ]);
}

function arrange(
  start: Lead,
  leads: Lead[],
  workspace: Workspace | undefined,
): Pick<PullSet, "members" | "origin" | "cycle"> {
  leads.sort((a, b) => compareText(pullKey(a.ref), pullKey(b.ref)));
  const byKey = new Map(
    leads.map((lead): [string, SetMember] => {
      const { ref, facts } = lead;
      return [
        pullKey(ref),
        { ref: facts?.ref ?? ref, facts, needs: [], listsOrigin: componentOf(lead, leads).has(start) },
      ];
    }),
  );
  const members = [...byKey.values()];
  for (const { ref, dependencies, below = "" } of leads)
    byKey.get(pullKey(ref))?.needs.push(...new Set([...dependencies, below].flatMap((key) => byKey.get(key) ?? [])));

  const isClosed = ({ facts }: SetMember): boolean => facts?.state === "CLOSED";
  const isReplaced = (member: SetMember): boolean =>
    isClosed(member) && members.some((other) => !isClosed(other) && isSameRepo(other.ref, member.ref));
  for (const member of members) {
    const repo = workspace?.at(member.ref);
    const upstream = repo && workspace?.upstreamOf(repo);
    for (const other of members) {
      const theirs = workspace?.at(other.ref);
      if (!theirs || !upstream?.has(theirs) || isReplaced(other) || member.needs.includes(other)) continue;
      // A Depends-On line wins over the workspace, as when a consumer must stop using something first.
      if (!reachable(other, ({ needs }) => needs).has(member)) member.needs.push(other);
    }
  }
  const sorted = inOrder(members, ({ needs }) => needs);
  const origin = byKey.get(pullKey(start.ref)) as SetMember;
  return "order" in sorted
    ? { members: sorted.order, origin, cycle: undefined }
    : { members, origin, cycle: sorted.cycle };
}
