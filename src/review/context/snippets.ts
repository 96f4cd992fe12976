import { shownPath } from "../../core/findings/finding.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { clip } from "../../util/phrases.ts";
import type { LineRange } from "../../util/syntax/outline.ts";

/** Some lines of a file, and why they are worth a look. */
export interface Snippet extends LineRange {
  path: string;
  reason: string;
}

const MAX_LINE_LENGTH = 200;

/** Writes out snippets, and never the same line twice. `shown` holds the lines that the prompt has already, by path. */
export class SnippetWriter {
  readonly blocks: string[] = [];

  constructor(
    private readonly tree: Tree,
    private readonly shown: Map<string, Set<number>>,
  ) {}

  /** Adds those that fit into `room` bytes, in their order, and gives the room that is left. */
  async add(snippets: readonly Snippet[], room: number): Promise<number> {
    let left = room;
    for (const { path, first, last, reason } of snippets) {
      const seen = cached(this.shown, path, () => new Set<number>());
      const from = Math.max(1, first);
      const fresh = splitLines((await this.tree.read(path)) ?? "")
        .slice(from - 1, last)
        .map((text, index) => ({ text, line: from + index }))
        .filter(({ line, text }) => !seen.has(line) && text.trim());
      const lines = fresh.map(({ line, text }) => `${line} | ${clip(text, MAX_LINE_LENGTH)}`);
      const block = [`${shownPath(path)} (${reason})`, ...lines].join("\n");
      if (fresh.length === 0 || Buffer.byteLength(block) > left) continue;
      left -= Buffer.byteLength(block);
      for (const { line } of fresh) seen.add(line);
      this.blocks.push(block);
    }
    return left;
  }
}
