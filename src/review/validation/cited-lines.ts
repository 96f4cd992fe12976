import type { Finding } from "../../core/findings/finding.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { citationsIn } from "../context/citations.ts";
import type { Snippet } from "../context/snippets.ts";

const MARGIN = 4;

/** The lines that a finding stands on, and those that its evidence cites. */
export function citedLines(finding: Finding, { paths }: Tree): Snippet[] {
  return citationsIn(finding, paths).map(({ path, first, last }) => ({
    path,
    first: first - MARGIN,
    last: last + MARGIN,
    core: { first, last },
    reason: `cited by ${finding.id}`,
  }));
}
