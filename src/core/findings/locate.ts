import { countBelow } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { MASK } from "../../util/secrets/masker.ts";

export interface Span {
  line: number;
  endLine: number;
}

const squeeze = (text: string): string => text.replace(/\s+/g, "");
const ELISION = /^\s*(\.\.\.|…|(\/\/|#)\s*(\.\.\.|…))\s*$/;
const GUTTER = /^\s*\d*\s*[+-]?\s*\| ?|^[+-]/;
const MAX_ELIDED_LINES = 40;

/** Where `excerpt` stands in `lines`, white space aside; of several places, the one nearest to `near`. */
export function locate(lines: readonly string[], excerpt: string, near: number): Span | undefined {
  const quoted = splitLines(excerpt);
  const haystack = new Haystack(lines);
  // Models sometimes copy the line numbers and signs that they were shown.
  const spans = [quoted, quoted.map((line) => line.replace(GUTTER, ""))].map((version) => {
    const joined = version.map((line) => (ELISION.test(line) ? MASK : line.replace(/…$/, MASK))).join("");
    return haystack.findAll(joined.split(MASK).map(squeeze).filter(Boolean));
  });
  const distance = (span: Span): number => Math.max(span.line - near, near - span.endLine, 0);
  return spans
    .find((found) => found.length > 0)
    ?.reduce((best, span) => (distance(span) < distance(best) ? span : best));
}

class Haystack {
  private readonly text: string;
  private readonly lineEnds: number[] = [];

  constructor(lines: readonly string[]) {
    const squeezed = lines.map(squeeze);
    for (const line of squeezed) this.lineEnds.push((this.lineEnds.at(-1) ?? 0) + line.length);
    this.text = squeezed.join("");
  }

  /** Every place where the fragments follow one another closely. */
  findAll([first, ...rest]: string[]): Span[] {
    const spans: Span[] = [];
    if (!first) return spans;
    for (let start = this.text.indexOf(first); start !== -1; start = this.text.indexOf(first, start + first.length)) {
      let end = start + first.length;
      const follows = rest.every((fragment) => {
        const next = this.text.indexOf(fragment, end);
        const isClose = next !== -1 && this.lineAt(next) - this.lineAt(end - 1) <= MAX_ELIDED_LINES;
        end = next + fragment.length;
        return isClose;
      });
      if (follows) spans.push({ line: this.lineAt(start), endLine: this.lineAt(end - 1) });
    }
    return spans;
  }

  private lineAt(offset: number): number {
    return countBelow(this.lineEnds, offset + 1) + 1;
  }
}
