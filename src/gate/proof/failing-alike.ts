import { tellingLines } from "../cause.ts";
import type { Failure } from "../failures.ts";

/** What differs between two versions of the code even where they fail alike. Every other number may be a wrong value. */
const PLACES_AND_ADDRESSES =
  /(?<=\.[a-z]{1,6})(?::\d+){1,2}|\bline \d+|\b0x[\da-f]{6,}|\bgoroutine \d+| \+0x[\da-f]+/gi;
/** pytest marks the error's own lines so. Its other lines quote the source. */
const PYTEST_ERROR_LINE = /^E\s/;

/** Failures that hide the wrong value: of a mere check for truth, with no message, or with the value abridged. */
const HIDES_VALUE = [
  /evaluated to a falsy value|\bfalse == true\b|actual: false,\s+expected: true,\s+operator: '=='/,
  /to be truthy|toBeTruthy|False is not true|\bassert False\s*$|^(?:E +)?AssertionError:?\s*$|assertion failed: (?!`\(left)/m,
  /expected .*(?:…\(\d+\)|Array\(\d+\)|Object \(.*\)|…').* to /,
];

function hidesValue({ test, run }: Failure): boolean {
  return HIDES_VALUE.some((pattern) => pattern.test(test?.error ?? run.output));
}

function messageOf({ test, run }: Failure): string {
  const lines = tellingLines(test?.error ?? run.output);
  const marked = lines.filter((line) => PYTEST_ERROR_LINE.test(line));
  return (marked.length > 0 ? marked : lines).join("\n").replace(PLACES_AND_ADDRESSES, "");
}

/** Whether each of a test's failures on the head happens on the base too, with a message that shows the same wrong value. */
export function failsAlike(onHead: readonly Failure[], onBase: readonly Failure[]): boolean {
  const hasTwin = (failure: Failure): boolean =>
    onBase.some((other) => other.id === failure.id && messageOf(other) === messageOf(failure));
  return onHead.length > 0 && onHead.every(hasTwin) && !onHead.some(hidesValue);
}
