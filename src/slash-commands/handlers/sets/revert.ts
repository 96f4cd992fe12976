import { revertMembers } from "../../../multi-repo/merge/revert.ts";
import type { SetSession } from "../../../multi-repo/sets/session.ts";
import { isVisible, type SetMember, stateOf } from "../../../multi-repo/sets/set.ts";
import { repoName } from "../../../platform/github/pull-ref.ts";
import { BugteamError } from "../../../util/errors.ts";
import { paragraphs } from "../../../util/markdown.ts";
import type { CommandRequest } from "../../request.ts";
import { requireReach } from "./reach.ts";
import { table } from "./table.ts";

/** `/bugteam undo [REPO…]` on a pull request that has merged. */
export async function revertSet(session: SetSession, request: CommandRequest): Promise<void> {
  const { adapter } = request;
  const set = await session.findSet();
  const merged = set.members.filter((member) => stateOf(member) === "merged");
  const isNamed = ({ ref }: SetMember, name: string): boolean =>
    [ref.repo, repoName(ref)].some((known) => known.toLowerCase() === name.toLowerCase());
  const { repos } = request.command;
  const unknown = repos.find((name) => !merged.some((member) => isNamed(member, name)));
  if (unknown) {
    const known = merged.filter((member) => isVisible(member, set.origin)).map(({ ref }) => ref.repo);
    throw new BugteamError(
      `"${unknown}" is no repository in which this set has merged.`,
      `Choose from: ${known.join(", ")}.`,
    );
  }
  const chosen = merged.filter((member) => repos.length === 0 || repos.some((name) => isNamed(member, name)));
  await requireReach(adapter, session, set, chosen, request.author);
  await request.answer(paragraphs("Merge the reverts from the top:", table(set, await revertMembers(adapter, chosen))));
}
