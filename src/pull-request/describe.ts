import { z } from "zod";
import { inertLine } from "../core/report/inert.ts";
import { bullets } from "../core/report/markdown.ts";
import { askAbout } from "../review/assistant.ts";
import { prompt } from "../util/assets.ts";
import { blockIn, withBlock } from "../util/managed-block.ts";
import { paragraphs } from "../util/markdown.ts";
import { clip, count, shortSha } from "../util/phrases.ts";
import type { PullSession } from "./session.ts";

const BLOCK = "description";
const LISTED = 15;
const shape = z.object({ summary: z.string().min(1), changes: z.array(z.string()) });

/** Says in the pull request's body what the change does. With no model to ask, it lists the files. */
export async function describePull({ jobContext, subject, conversation }: PullSession, sha: string): Promise<void> {
  const stamp = `<sub>Written by Bugteam for ${shortSha(sha)}. Edits inside this block are overwritten.</sub>`;
  if (jobContext.signal.aborted || blockIn(conversation.pull.body, BLOCK)?.endsWith(stamp)) return;
  const change = await subject.changeAt(sha);
  const task = {
    role: "describer",
    submit: "submit_description",
    shape,
    instructions: prompt("roles/describer-start"),
  };
  const outcome = await askAbout(jobContext, change, subject, task);
  const { summary, changes } = outcome?.ok
    ? outcome.answer
    : {
        summary: `${count(change.files.length, "file")} changed.`,
        changes: change.files.map(({ path, status, added, removed }) => `${path}: ${status}, +${added} −${removed}`),
      };
  const list = bullets(changes.slice(0, LISTED).map((line) => clip(line, 400)));
  const content = paragraphs("### What this changes", inertLine(clip(summary, 1500)), list, stamp);
  await conversation.editBody((body) => withBlock(body, BLOCK, content));
}
