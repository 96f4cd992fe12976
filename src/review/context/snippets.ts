import { shownPath } from "../../core/findings/finding.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { clip } from "../../util/phrases.ts";
import { holds, type LineRange } from "../../util/syntax/outline.ts";

/** Some lines of a file, and why they are worth a look. */
export interface Snippet extends LineRange {
  path: string;
  reason: string;
  /** The lines that it is there for. The rest is their setting. */
  core: LineRange;
}

const MAX_LINE_LENGTH = 200;
/** A line that only ends a block or a comment. */
const CLOSER = /^\s*(?:[\])};,\s]*|end|\*\/)$/;

/**
 * Writes out each snippet whole, or not at all: what is left of one after a cut is a scrap.
 * `shown` holds the lines that the prompt has already, by path.
 */
export class SnippetWriter {
  readonly blocks: string[] = [];

  constructor(
    private readonly tree: Tree,
    private readonly shown: Map<string, Set<number>>,
  ) {}

  /** Adds those that fit into `room` bytes, in their order, and gives the room that is left. */
  async add(snippets: readonly Snippet[], room: number): Promise<number> {
    let left = room;
    for (const { path, first, last, core, reason } of snippets) {
      const seen = cached(this.shown, path, () => new Set<number>());
      const from = Math.max(1, first);
      const rows = splitLines((await this.tree.read(path)) ?? "")
        .slice(from - 1, last)
        .map((text, index) => ({ text, line: from + index }));
      if (rows.every(({ line }) => seen.has(line) || !holds(core, line))) continue;
      const start = rows.findIndex(({ text }) => !CLOSER.test(text));
      if (start < 0) continue;
      const lines = rows
        .slice(start)
        .filter(({ text }) => text.trim())
        .map(({ line, text }) => `${line} | ${clip(text, MAX_LINE_LENGTH)}`);
      const block = [`${shownPath(path)} (${reason})`, ...lines].join("\n");
      if (Buffer.byteLength(block) > left) continue;
      left -= Buffer.byteLength(block);
      for (const { line } of rows) seen.add(line);
      this.blocks.push(block);
    }
    return left;
  }
}
