import { posix } from "node:path";
import type { Finding } from "../../core/findings/finding.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { Snippet } from "../context/snippets.ts";

/** A path, a line or lines, or both: `src/a.ts:12-20`, `a.ts line 12`, `lines 3 to 5`. */
const CITATION =
  /([\w@./-]+\.[A-Za-z]\w*)`?(?:(?::|#L|,? \(?(?:at |on )?lines? )(\d+)(?:(?:-|–| to )L?(\d+))?)?|\b[Ll]ines? (\d+)(?:(?:-|–| to )(\d+))?/g;
const MARGIN = 4;
const MAX_LINES = 40;

/** The lines that a finding stands on, and those that its evidence cites. */
export function citedLines({ id, file, line, end_line, evidence }: Finding, { paths }: Tree): Snippet[] {
  const snippet = (path: string, first: number, last: number): Snippet => ({
    path,
    first: first - MARGIN,
    last: Math.min(Math.max(first, last), first + MAX_LINES) + MARGIN,
    reason: `cited by ${id}`,
  });
  const pathFor = (written: string): string | undefined => {
    const fitting = paths.filter((path) => path === written || path.endsWith(`/${written}`));
    return (
      [file, posix.join(posix.dirname(file), written), written].find((path) => fitting.includes(path)) ??
      (fitting.length === 1 ? fitting[0] : undefined)
    );
  };
  const snippets = [snippet(file, line, end_line)];
  for (const fact of evidence) {
    let path = file;
    for (const [, written, from, to, bareFrom, bareTo] of fact.matchAll(CITATION)) {
      const named = written && pathFor(written);
      path = named || path;
      const first = Number(from ?? bareFrom);
      if (first && (named || !written)) snippets.push(snippet(path, first, Number(to ?? bareTo ?? first)));
    }
  }
  return snippets;
}
