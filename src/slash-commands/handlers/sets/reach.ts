import { cycleText, isOpen, isVisible, type PullSet, type SetMember } from "../../../multi-repo/sets/set.ts";
import { isFailure } from "../../../platform/github/failure.ts";
import { mayWrite } from "../../../platform/github/permission.ts";
import { repoName } from "../../../platform/github/pull-ref.ts";
import type { PullSession } from "../../../pull-request/session.ts";
import { BugteamError, explain } from "../../../util/errors.ts";
import type { Adapter } from "../../adapter.ts";

/** Refuses by name, before anything starts, whatever the command could not or may not change. */
export async function requireReach(
  adapter: Adapter,
  { subject }: PullSession,
  set: PullSet,
  members: readonly SetMember[],
  author: string,
): Promise<void> {
  const { github } = adapter;
  if (set.cycle) throw new BugteamError(cycleText(set.cycle, set.origin), "Remove a Depends-On line.");
  const problemWith = async ({ ref, facts }: SetMember): Promise<string | undefined> => {
    const unreachable = `Bugteam is not installed on ${repoName(ref)}, or its token does not reach it`;
    if (!facts || (await adapter.isInstalledOn?.(ref)) === false) return unreachable;
    const may = await mayWrite(github, ref, author).catch((error: unknown) =>
      isFailure(error, "forbidden") ? undefined : Promise.reject(error),
    );
    if (!may) return may === undefined ? unreachable : `${author} has no write permission in ${repoName(ref)}`;
    if (facts.state !== "OPEN" || facts.isCrossRepository) return undefined;
    const tip = await github.remote(subject.repository, ref).tip(facts.headRefName);
    return tip ? undefined : `the branch ${facts.headRefName} is missing from ${repoName(ref)}`;
  };
  const problems = await Promise.all(
    members.map(async (member) => {
      const problem = await problemWith(member).catch((error: unknown) =>
        isVisible(member, set.origin) ? Promise.reject(error) : explain(error),
      );
      return problem && !isVisible(member, set.origin) ? "a member that is not public is out of reach" : problem;
    }),
  );
  const named = [...new Set(problems.filter(Boolean))];
  if (named.length > 0) throw new BugteamError(`Nothing was started: ${named.join("; ")}.`, "");
}

export const stillToDo = ({ members }: PullSet): SetMember[] =>
  members.filter((member) => isOpen(member) || !member.facts);
