import type { ChangedFile } from "../../platform/git/change.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { compareText } from "../../util/phrases.ts";
import type { Intent } from "../intent.ts";
import { WordIndex, wordsOf } from "./words.ts";

const NOTES = ".github/bugteam/learnings.md";
const SOLUTION = /^docs\/solutions\/.*\.md$/is;
const INDEX = /\/(readme|index|_?template)\.md$/i;
const READ_CHARACTERS = 20_000;
const MAX_CLUES = 500;

/** The team's own notes, then the solved problems, the closest to this change first. */
export async function readLearnings(facts: {
  files: readonly ChangedFile[];
  trusted: Tree;
  intent: Intent;
}): Promise<{ label: string; text: string }[]> {
  const { files, trusted, intent } = facts;
  const read = async (label: string) => ({ label, text: (await trusted.read(label))?.trim() ?? "" });
  const solutions = await Promise.all(
    trusted.paths.filter((path) => SOLUTION.test(path) && !INDEX.test(path)).map(read),
  );
  const paths = files.map(({ oldPath }) => oldPath);
  const clues = [...new Set([intent.title, ...paths].flatMap(wordsOf))].filter((word) => word.length > 2);
  const scored = solutions.map((solution) => {
    const head = solution.text.slice(0, READ_CHARACTERS);
    const named = paths.slice(0, MAX_CLUES).filter((path) => head.includes(path)).length;
    return { solution, words: new WordIndex([solution.label, head]), named, shared: 0 };
  });
  for (const clue of clues.slice(0, MAX_CLUES)) {
    const holders = scored.filter(({ words }) => words.has(clue));
    // A word that few documents use says more than one they all use.
    for (const holder of holders) holder.shared += 1 / holders.length;
  }
  scored.sort((a, b) => b.named - a.named || b.shared - a.shared || compareText(a.solution.label, b.solution.label));
  return [await read(NOTES), ...scored.map(({ solution }) => solution)].filter(({ text }) => text !== "");
}
