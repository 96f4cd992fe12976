import { isOpen, isVisible } from "../../multi-repo/sets/set.ts";
import { syncSet } from "../../multi-repo/sets/sync.ts";
import type { PullRef } from "../../platform/github/pull-ref.ts";
import type { PullSession } from "../../pull-request/session.ts";
import type { Adapter } from "../request.ts";

export interface Sibling {
  ref: PullRef;
  repositoryId: number;
}

/** Updates the set's blocks and checks. Gives the open siblings whose audits can see this pull request. */
export async function link(adapter: Adapter, session: PullSession): Promise<Sibling[]> {
  const set = await session.findSet();
  for (const problem of await syncSet(adapter.github, set)) adapter.runtime.log(problem);
  await adapter.onSet?.(set);
  const { origin, members } = set;
  return members
    .filter((member) => member !== origin && member.listsOrigin && isOpen(member) && isVisible(origin, member))
    .filter((member) => member.needs.includes(origin) || origin.needs.includes(member))
    .map(({ ref, facts }) => ({ ref, repositoryId: facts?.repository.databaseId ?? 0 }));
}
