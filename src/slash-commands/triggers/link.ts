import type { SetSession } from "../../multi-repo/sets/session.ts";
import { isOpen, isVisible } from "../../multi-repo/sets/set.ts";
import { syncSet } from "../../multi-repo/sets/sync.ts";
import type { Adapter, Sibling } from "../adapter.ts";

/** Updates the set's blocks and checks. Gives the open siblings whose audits can see this pull request. */
export async function link(adapter: Adapter, session: SetSession): Promise<Sibling[]> {
  const set = await session.findSet();
  for (const problem of await syncSet(adapter.github, set)) adapter.runtime.log(problem);
  await adapter.onSet?.(set);
  const { origin, members } = set;
  return members
    .filter((member) => member !== origin && member.listsOrigin && isOpen(member) && isVisible(origin, member))
    .filter((member) => member.needs.includes(origin) || origin.needs.includes(member))
    .map(({ ref, facts }) => ({ ref, repositoryId: facts?.repository.databaseId ?? 0 }));
}
