import { tellingLines } from "../cause.ts";
import type { Failure } from "../failures.ts";

/** What differs between two versions of the code even where they fail alike. Every other number may be a wrong value. */
const PLACES_AND_ADDRESSES =
  /(?<=\.[a-z]{1,6})(?::\d+){1,2}|\bline \d+|\b0x[\da-f]{6,}|\bgoroutine \d+| \+0x[\da-f]+/gi;
/** pytest marks the error's own lines so. Its other lines quote the source. */
const PYTEST_ERROR_LINE = /^E\s/;

function messageOf({ test, run }: Failure): string {
  const lines = tellingLines(test?.error ?? run.output);
  const marked = lines.filter((line) => PYTEST_ERROR_LINE.test(line));
  return (marked.length > 0 ? marked : lines).join("\n").replace(PLACES_AND_ADDRESSES, "");
}

/** Whether each of a test's failures on the head happens on the base too, with the same message. */
export function failsAlike(onHead: readonly Failure[], onBase: readonly Failure[]): boolean {
  const hasTwin = (failure: Failure): boolean =>
    onBase.some((other) => other.id === failure.id && messageOf(other) === messageOf(failure));
  return onHead.length > 0 && onHead.every(hasTwin);
}
