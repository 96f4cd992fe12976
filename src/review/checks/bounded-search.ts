import { Script } from "node:vm";

export const SEARCH_SECONDS = 3;

export interface Search<Line> {
  matches: Line[];
  /** The line at which the pattern ran out of time or stack. */
  stoppedAt?: Line | undefined;
}

const CALL = new Script("search()");

/** node:vm is here only for its timeout, which can interrupt a regular expression in the middle of a match. */
export function boundedSearch<Line extends { text: string }>(pattern: RegExp, lines: readonly Line[]): Search<Line> {
  const matches: Line[] = [];
  let done = 0;
  const search = (): void => {
    for (const line of lines) {
      if (pattern.test(line.text)) matches.push(line);
      done++;
    }
  };
  try {
    CALL.runInNewContext({ search }, { timeout: SEARCH_SECONDS * 1000 });
    return { matches };
  } catch {
    return { matches, stoppedAt: lines[done] };
  }
}
