import type { Finding } from "../../core/findings/finding.ts";
import { isClaim } from "../../core/findings/origins.ts";
import { inertLine } from "../../core/report/inert.ts";
import { needsSignOff } from "../../loop/sign-off.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import { FILE_MODE } from "../../platform/git/tree.ts";
import { propose } from "../../pull-request/propose.ts";
import type { PullSession } from "../../pull-request/session.ts";
import type { PullState } from "../../pull-request/state.ts";
import { append } from "../../util/collections.ts";
import { count } from "../../util/phrases.ts";
import { rewrite, withUnixEnds } from "../../util/rewrite.ts";
import type { CommandRequest } from "../request.ts";

const PATH = ".github/bugteam/learnings.md";
const HEADING = "# Learnings\n\nBugteam's reviewers read this file.\n\n";

/** A line for each dismissal, and for each kind of fault that was found more than once. */
function lessonsOf(pullState: PullState): string[] {
  const dismissals = pullState.dismissals();
  const dismissed = [...dismissals.values()]
    .filter(({ issue }) => !issue)
    .map(({ finding, reason }) => `Dismissed in ${finding.file}: ${finding.title}. ${reason && `Reason: ${reason}`}`);
  const byCategory = new Map<string, Finding[]>();
  for (const finding of pullState.findings.values()) {
    if (!isClaim(finding) || dismissals.has(finding.fingerprint)) continue;
    append(byCategory, finding.category, finding);
  }
  const recurring = [...byCategory]
    .filter(([, findings]) => findings.length > 1 || findings.some((finding) => cameBack(pullState, finding)))
    .map(
      ([category, findings]) =>
        `Recurring (${category}): ${findings
          .slice(0, 5)
          .map(({ title, file }) => `${title} (${file})`)
          .join("; ")}.`,
    );
  return [...dismissed, ...recurring].map((lesson) => `- ${inertLine(lesson)}`);
}

function cameBack({ reviews }: PullState, { fingerprint }: Finding): boolean {
  const presence = reviews.map(({ findings }) => Number(findings.some((found) => found.fingerprint === fingerprint)));
  return /10+1/.test(presence.join(""));
}

export async function learn(
  { conversation, remote, jobContext, subject }: PullSession,
  request: CommandRequest,
): Promise<void> {
  const { github, ref, pull, pullState } = conversation;
  const lessons = lessonsOf(pullState);
  if (lessons.length === 0)
    return request.answer("There is nothing to learn yet: no finding was dismissed, and none recurred.");
  const { repository } = remote;

  const number = await propose(github, remote, ref, {
    base: pull.baseRefName,
    branch: `bugteam/learnings-${ref.number}`,
    title: `docs: add review learnings from #${ref.number}`,
    body: `Adds the dismissals and recurring findings of #${ref.number}, as ${request.author} asked. Edit them freely before merging.`,
    signOff: needsSignOff(jobContext.config, subject),
    async treeOn(parent) {
      const files = await repository.tree(parent);
      const [bytes, text = HEADING] = await Promise.all([files.bytes(PATH), files.read(PATH)]);
      const fresh = lessons.filter((lesson) => !text.includes(lesson));
      if (fresh.length === 0) return undefined;
      const added = `${withUnixEnds(text).replace(/\n?$/, "\n")}${fresh.join("\n")}\n`;
      // A lesson that the file's older encoding cannot hold turns the file into UTF-8.
      const written = bytes && (await rewrite(bytes, added, PATH).catch(() => undefined));
      const id = await repository.store.writeBlob(written ?? Buffer.from(added));
      return editTree(repository, parent, new Map([[PATH, { mode: FILE_MODE, id }]]));
    },
  });
  await request.answer(
    number
      ? `#${number} adds ${count(lessons.length, "learning")} to \`${PATH}\`.`
      : `\`${PATH}\` already holds all of it.`,
  );
}
