import { posix } from "node:path";
import type { Tree } from "../../platform/git/tree.ts";
import { BugteamError } from "../../util/errors.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import type { Background } from "../request.ts";

export interface Plan {
  path: string;
  text: string;
  items?: string[];
  /** Only the branch's name points to it. */
  guessed: boolean;
}

const MENTION = /\bdocs\/plans\/[^\s`'"()<>[\]*]+\.md\b/g;
const EMPTY_WORDS = new Set([
  "feat",
  "feature",
  "fix",
  "bugfix",
  "chore",
  "refactor",
  "plan",
  "the",
  "and",
  "add",
  "wip",
]);

/** The plan that the change is meant to carry out: the one named, else the one in the body, else a guess. */
export async function findPlan(
  { plan, intent, trusted }: Background,
  head: Tree,
): Promise<{ plan?: Plan; problem?: string }> {
  const read = async (path: string): Promise<string | undefined> =>
    credentialKind(path) ? undefined : ((await head.read(path)) ?? (await trusted.read(path)));
  if (plan) {
    const text = plan.text ?? (await read(posix.normalize(plan.path)));
    if (text?.trim()) return { plan: { ...plan, text, guessed: false } };
    throw new BugteamError(
      `The plan ${plan.path} is missing or empty.`,
      "Give the path of a text file in the repository.",
    );
  }

  const mentioned = [...new Set(intent.body.match(MENTION))];
  if (mentioned.length > 1)
    return { problem: "The description names several plans, so none was checked. Name one with --plan." };
  const path = mentioned[0] ?? guess(intent.branch ?? "", head);
  if (!path) return {};
  const text = await read(path);
  if (!text?.trim()) return { problem: `The plan ${path} is missing or empty, so it was not checked.` };
  return { plan: { path, text, guessed: mentioned.length === 0 } };
}

function keywords(name: string): string[] {
  return (name.toLowerCase().match(/\p{L}{3,}/gu) ?? []).filter((word) => !EMPTY_WORDS.has(word));
}

/** The only plan whose name holds every telling word of the branch's. */
function guess(branch: string, head: Tree): string | undefined {
  const wanted = keywords(posix.basename(branch));
  const matching = head.paths.filter((path) => {
    if (!/^docs\/plans\/.*\.md$/.test(path)) return false;
    const words = keywords(posix.basename(path));
    return wanted.length > 0 && wanted.every((word) => words.includes(word));
  });
  return matching.length === 1 ? matching[0] : undefined;
}
