import { posix } from "node:path";
import type { Finding } from "../../core/findings/finding.ts";
import type { LineRange } from "../../util/syntax/outline.ts";

export type Claim = Pick<Finding, "file" | "line" | "end_line" | "excerpt" | "evidence" | "also_at" | "removed_code">;

export interface Citation extends LineRange {
  path: string;
}

/** A path, a line or lines, or both: `src/a.ts:12-20`, `a.ts line 12`, `lines 3 to 5`. */
const CITATION =
  /([\w@./-]+\.[A-Za-z]\w*)`?(?:(?::|#L|,? \(?(?:at |on )?lines? )(\d+)(?:(?:-|–| to )L?(\d+))?)?|\b[Ll]ines? (\d+)(?:(?:-|–| to )(\d+))?/g;
const MAX_LINES = 40;

function citation(path: string, first: number, last: number): Citation {
  return { path, first, last: Math.min(Math.max(first, last), first + MAX_LINES) };
}

/** The lines that a finding stands on, then its other places, then those that its evidence cites among `paths`. */
export function citationsIn(
  { file, line, end_line, evidence, also_at = [] }: Claim,
  paths: readonly string[],
): Citation[] {
  const pathFor = (written: string): string | undefined => {
    const fitting = paths.filter((path) => path === written || path.endsWith(`/${written}`));
    return (
      [file, posix.join(posix.dirname(file), written), written].find((path) => fitting.includes(path)) ??
      (fitting.length === 1 ? fitting[0] : undefined)
    );
  };
  const citations = [
    citation(file, line, end_line),
    ...also_at.map((place) => citation(place.file, place.line, place.line)),
  ];
  for (const fact of evidence) {
    let path = file;
    for (const [, written, from, to, bareFrom, bareTo] of fact.matchAll(CITATION)) {
      const named = written && pathFor(written);
      path = named || path;
      const first = Number(from ?? bareFrom);
      if (first && (named || !written)) citations.push(citation(path, first, Number(to ?? bareTo ?? first)));
    }
  }
  return citations;
}
