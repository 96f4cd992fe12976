import { stripVTControlCharacters } from "node:util";

/** How test frameworks say, as they go, that one test has passed. */
const ONE_PASSED = /^\s*(?:[✓✔√] |ok \d|--- PASS|test .* \.\.\. ok$)|\.\.\. ok$| PASSED\b|"Action":"pass".*"Test":/;
const FILE_PASSED = /^\s*✓ .*\((\d+) tests?\b/;
/** A dot for each test, after the file's name in pytest. */
const DOTS = /^(?:\S+\.py )?([.sxFE·]+)(?:\s+\[\s*\d+%\])?$/;

/** Counts passed tests in a command's output, for the user to watch. Results never come from here. */
export class LiveCount {
  private counted = 0;
  private unfinished = "";

  /** Gives how many have passed so far. */
  add(text: string): number {
    const lines = (this.unfinished + text).split("\n");
    this.unfinished = (lines.pop() ?? "").slice(-2000);
    for (const line of lines) this.counted += passedIn(line);
    return this.counted + passedIn(this.unfinished);
  }
}

function passedIn(written: string): number {
  const line = stripVTControlCharacters(written.slice(0, 2000)).trimEnd();
  const dots = DOTS.exec(line)?.[1]?.replace(/[^.·]/g, "").length;
  return dots ?? Number(FILE_PASSED.exec(line)?.[1] ?? ONE_PASSED.test(line));
}
