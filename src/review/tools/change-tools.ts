import { z } from "zod";
import type { Change } from "../../platform/git/change.ts";
import { gitComplaint } from "../../platform/git/git.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { decodeBytes } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { clip } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { fileDiffOf } from "../context/file-diffs.ts";
import { defineTool, readableText, treePath } from "./read-tools.ts";

const MAX_DIFF_LINES = 600;
const MAX_COMMITS = 5;
const MAX_HISTORY_CHARACTERS = 8000;

/** For what the prompt's own diff leaves out: another part of the change, and how the base's lines came to be. */
export function changeTools(change: Change): AgentTool[] {
  const { files, tree, repository, mergeBase } = change;
  const readDiff = async (written: string, offset: number): Promise<string> => {
    const path = treePath(written);
    const file = files.find((changed) => changed.path === path || changed.oldPath === path);
    if (!file) throw new Error(`The change does not touch ${path}.`);
    if (credentialKind(file.path) || credentialKind(file.oldPath))
      throw new Error(`${path} may hold credentials and is withheld.`);
    const { lines } = await fileDiffOf(file, tree);
    const end = offset + MAX_DIFF_LINES;
    const more = lines.length > end ? `\n${lines.length - end} more lines; ask again with offset ${end}.` : "";
    return lines.length > 0 ? asData(lines.slice(offset, end).join("\n")) + more : `${path} has no lines that changed.`;
  };
  const history = async (written: string, first: number, last: number): Promise<string> => {
    const path = files.find((changed) => changed.path === treePath(written))?.oldPath ?? treePath(written);
    await readableText(await repository.tree(mergeBase), path);
    const options = [`-n${MAX_COMMITS}`, "--no-show-signature", "--no-ext-diff", "--no-textconv", "--format=%h %as %B"];
    const lines = `-L${Math.max(1, Math.floor(first))},${Math.floor(Math.max(1, first, last))}:${path}`;
    const result = await repository.objects.attempt(["log", ...options, lines, mergeBase], {
      timeoutSeconds: 20,
      maxBytes: 1_000_000,
    });
    if (result.stdout.length === 0)
      throw new Error(result.timedOut ? "The history took too long to read." : gitComplaint(result));
    return asData(clip(decodeBytes(result.stdout), MAX_HISTORY_CHARACTERS));
  };
  return [
    defineTool("read_diff", z.object({ path: z.string(), offset: z.number().nullable() }), ({ path, offset }) =>
      readDiff(path, Math.max(0, Math.floor(offset ?? 0))),
    ),
    defineTool(
      "line_history",
      z.object({ path: z.string(), start_line: z.number(), end_line: z.number().nullable() }),
      (input) => history(input.path, input.start_line, input.end_line ?? input.start_line),
    ),
  ];
}
