import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { SetSession } from "../multi-repo/sets/session.ts";
import type { PullSet } from "../multi-repo/sets/set.ts";
import { summaryOf } from "../multi-repo/sets/view.ts";
import { isFailure } from "../platform/github/failure.ts";
import { pullName, type RepoRef } from "../platform/github/pull-ref.ts";
import type { Adapter, Sibling } from "../slash-commands/adapter.ts";
import { BugteamError } from "../util/errors.ts";
import { jobFor } from "./intake.ts";
import { readingTime } from "./pull-notes.ts";
import type { Services } from "./services.ts";
import { notePull, STATES } from "./store/pulls.ts";
import { uuidOf } from "./store/queue.ts";
import { noteSet, type ReadMember } from "./store/sets.ts";
import { isStopped, type Lease } from "./worker.ts";

const LOOK_MS = 500;

async function isInstalledOn({ identity }: Services, installation: number, { owner, repo }: RepoRef): Promise<boolean> {
  const purpose = { to: `find the App's installation on ${owner}/${repo}`, needs: "the App's own key" };
  try {
    return (
      (
        await identity.github.rest(purpose, z.object({ id: z.number() }), (api) =>
          api.apps.getRepoInstallation({ owner, repo }),
        )
      ).id === installation
    );
  } catch (error) {
    if (isFailure(error, "missing")) return false;
    throw error;
  }
}

/** How the App works on sets: each member's work is a job of its own, in that pull request's turn. */
export function setHooks(
  services: Services,
  lease: Lease,
): Pick<Adapter, "isInstalledOn" | "delegate" | "onSet" | "onPins" | "onWaiting"> {
  const { queue, database } = services;
  const { id, installation } = lease.job;
  const startedAt = readingTime();
  return {
    isInstalledOn: (repo) => isInstalledOn(services, installation, repo),
    onWaiting: () => lease.rest(),
    async onSet(set) {
      await noteSet(database, installation, summaryOf(set), readMembers(set, startedAt));
    },
    async onPins({ ref, facts }, head, pins) {
      if (!facts) return;
      const source = { installation, repositoryId: facts.repository.databaseId, pull: pullName(ref) };
      const pin = pins.length > 0 ? `Needs a new release of ${pins.join(", ")}` : null;
      await database.transaction((sql) => notePull(sql, source, { head, blockers: { pin } })).catch(services.warn);
    },
    async delegate(event, repositoryId, round) {
      const guid = [id, pullName(event.ref), event.typed.line, ...(round ? [round] : [])].join(" ");
      await queue.accept(guid, [jobFor(installation, { event, webhook: "", repositoryId, isFork: false }, "work")]);
      for (;;) {
        const ending = await queue.endingOf(uuidOf(`${guid} 0`));
        if (ending?.error) throw new BugteamError(ending.error, "");
        if (ending) return;
        if (isStopped(lease)) await queue.signal(pullName(event.ref), "stop");
        lease.signal.throwIfAborted();
        await sleep(LOOK_MS);
      }
    },
  };
}

function readMembers({ members }: PullSet, at: Date): ReadMember[] {
  const read: ReadMember[] = [];
  for (const { ref, facts } of members) {
    if (!facts) continue;
    const seen = { title: facts.title, state: STATES[facts.state], at };
    read.push({ pull: pullName(ref), repositoryId: facts.repository.databaseId, seen });
  }
  return read;
}

/** A push to one member has its siblings look again at what lies between them. */
export async function refreshSiblings(services: Services, { job }: Lease, siblings: readonly Sibling[]): Promise<void> {
  for (const { ref, repositoryId } of siblings) {
    if (!(await isInstalledOn(services, job.installation, ref))) continue;
    const task = {
      event: { kind: "trigger", ref, action: "sibling", sender: "" } as const,
      webhook: "pull_request",
      repositoryId,
      isFork: false,
    };
    await services.queue.accept(`${job.id} ${pullName(ref)}`, [jobFor(job.installation, task, "work")]);
  }
}

/** The names of the owner's other repositories that a run of this pull request may read. */
export async function readableFor({ conversation, subject, findSet }: SetSession): Promise<string[]> {
  const { github, ref, pull } = conversation;
  const { members, listings } = await findSet();
  const related = [...members.flatMap(({ facts }) => facts?.repository ?? []), ...listings.values()].filter(
    ({ isPrivate }) => pull.isPrivate || !isPrivate,
  );
  const wanted = new Set([
    ...related.map(({ nameWithOwner }) => nameWithOwner),
    ...(subject.organisation ? [`${ref.owner}/.github`] : []),
  ]);
  wanted.delete(`${ref.owner}/${ref.repo}`);
  const readable: string[] = [];
  const schema = z.object({ repositories: z.array(z.object({ name: z.string(), full_name: z.string() })) });
  // A public repository can be read without being installed, but cannot be named in a token.
  for (let page = 1; wanted.size > 0; page++) {
    const { repositories } = await github.rest(
      { to: "list the installation's repositories", needs: "metadata: read" },
      schema,
      (api) => api.apps.listReposAccessibleToInstallation({ per_page: 100, page }),
    );
    readable.push(...repositories.filter(({ full_name }) => wanted.delete(full_name)).map(({ name }) => name));
    if (repositories.length < 100) break;
  }
  return readable;
}
