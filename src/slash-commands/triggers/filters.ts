import picomatch from "picomatch";
import type { Config } from "../../core/config/schema.ts";
import { isBugteamCommit } from "../../loop/commit-message.ts";
import type { Pull } from "../../platform/github/read-pull.ts";
import type { PullSession } from "../../pull-request/session.ts";
import { LABEL_ACTIONS, type TriggerEvent } from "../events.ts";

/** Why no audit starts now, though one can follow: on a command, on reopening, or once it is ready for review. */
export function putOff(triggers: Config["triggers"], pull: Pull): string | undefined {
  if (triggers.mode === "off") return "triggers.mode is off";
  if (pull.state !== "OPEN") return `it is ${pull.state.toLowerCase()}`;
  return pull.isDraft && !triggers.drafts ? "it is a draft (triggers.drafts)" : undefined;
}

/** Why the configuration leaves this pull request alone, if it does. */
export function filteredOut(triggers: Config["triggers"], pull: Pull): string | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/^@|\[bot\]$/g, "");
  const has = (list: string[], ...names: string[]): boolean =>
    list.some((entry) => names.map(plain).includes(plain(entry)));
  const { authors, labels, baseBranches, headBranches } = triggers;
  if (has(triggers.ignoreAuthors, pull.author)) return "its author is in triggers.ignoreAuthors";
  if (authors.length > 0 && !has(authors, pull.author)) return "its author is not in triggers.authors";
  if (has(triggers.ignoreLabels, ...pull.labels)) return "it has a label in triggers.ignoreLabels";
  if (labels.length > 0 && !has(labels, ...pull.labels)) return "it has no label in triggers.labels";
  const isHeadIn = (patterns: string[]): boolean => picomatch.isMatch(pull.headRefName, patterns);
  // Anybody can name a fork's branch so as to escape the review.
  const isHeadIgnored = !pull.isCrossRepository && isHeadIn(triggers.ignoreHeadBranches);
  if (isHeadIgnored) return "its branch is in triggers.ignoreHeadBranches";
  if (headBranches.length > 0 && !isHeadIn(headBranches)) return "its branch is not in triggers.headBranches";
  const isBaseWanted = baseBranches.length === 0 || picomatch.isMatch(pull.baseRefName, baseBranches);
  return isBaseWanted ? undefined : "its base is not in triggers.baseBranches";
}

/** The status comment names each commit before Bugteam pushes it, whichever token does the pushing. */
export async function isOwnPush(
  { conversation, subject }: PullSession,
  { action, sender }: TriggerEvent,
): Promise<boolean> {
  if (action !== "synchronize" && !LABEL_ACTIONS.includes(action)) return false;
  const { repository, head } = subject;
  const push = conversation.pullState.status?.state.push;
  if (push && (await repository.childWithTree(push.parent, push.tree, head)) === head) return true;
  return conversation.pullState.isOwnLogin(sender) && isBugteamCommit(await repository.messageOf(head));
}
