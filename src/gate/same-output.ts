import { surplus } from "../util/collections.ts";

export interface CommandOutput {
  command: string;
  exitCode: number | null;
  timedOut: boolean;
  output: string;
}

/** Whether a command never got as far as the project's code. */
export function couldNotStart({ exitCode }: CommandOutput): boolean {
  return exitCode === 126 || exitCode === 127;
}

const FAILING = /^(?:not ok\b|[✖✗✘×✕●]|\d+\) |E {2,})|\b(?:fail(?:s|ed|ures?)?|\w*error|\w*exception|panic(?:ked)?)\b/i;

const NOISE = [
  /^(?:ok\b|[✓✔√▶]|PASS\b|\(pass\)|--- PASS|=== RUN|# Subtest:)|\.\.\. ok$|\sPASSED\b/, // passing tests
  /^(?:[#ℹ] \w+ [\d.]+$|1\.\.\d+$|Ran \d+ tests?|FAILED \(|test result:|running \d+ tests?|Found \d+ errors?)/, // totals
  /^(?:=+ |Test(?:s| Files| Suites):? +|✖ |error: ')?\d+ (?:(?:sub)?tests? )?(?:fail|pass|problem)|Failed \w+ \d+ ⎯/,
  /^(?:npm (?:error|ERR!)|make(?:\[\d+\])?: |ELIFECYCLE|error Command failed|> )/, // wrappers, the same for any failure
  /^❯ .*\(\d+ tests?\b/, // the totals of one file
  /^(?:at |\d+ ?\|)/, // stack frames and quoted source
];

/** What differs between two runs of one failure. Other numbers stay: they tell test cases and wrong values apart. */
const VOLATILE: readonly [RegExp, string][] = [
  [/(?:\/private)?\/(?:tmp|var\/folders\/[^/\s]+\/[^/\s]+\/T)\/(?:pytest-of-[^/\s]+\/)?[^/\s'":]+/g, "TEMP"],
  [/\d{4}-\d\d-\d\dT[\d:._]+Z?|\b\d\d:\d\d:\d\d\b|\b0x[\da-f]{6,}/gi, ""],
  [/[([]?\b\d+(?:\.\d+)? ?(?:[mµn]?s|seconds)\b[)\]]?|duration_ms:? [\d.]+|\[ *\d+%\]/g, ""],
  [/(?<=\.[a-z]{1,6})(?::\d+){1,2}|\(\d+,\d+\)|\bline \d+|^\d+:\d+|(?<=^thread '.*') \(\d+\)/gi, ""],
  [/(?<=^not ok )\d+|^\d+(?=\) )/g, "0"],
  [/\s+/g, " "],
];
const MAX_LINE = 2000;

/** For a command with no results of single tests, such as a linter: whether the head shows no failure that the base lacks. */
export function failsTheSameWay(head: CommandOutput, base: CommandOutput): boolean {
  if (head.command !== base.command || head.timedOut !== base.timedOut || base.exitCode === 0) return false;
  const [onHead, onBase] = [linesOf(head), linesOf(base)];
  const failures = onHead.filter((line) => FAILING.test(line));
  if (failures.length > 0) return isAmong(failures, onBase);
  // Nothing is recognisable as a failure, so all that was said has to match.
  return head.exitCode === base.exitCode && isAmong(onHead, onBase);
}

function linesOf({ output }: CommandOutput): string[] {
  return output
    .split(/[\r\n]+/)
    .map((line) => line.trim().slice(0, MAX_LINE))
    .filter((line) => line && !NOISE.some((pattern) => pattern.test(line)))
    .map((line) => VOLATILE.reduce((text, [pattern, stable]) => text.replace(pattern, stable), line).trim());
}

/** Repeats count: with line numbers gone, a second error of one kind looks just like the first. */
function isAmong(lines: readonly string[], others: readonly string[]): boolean {
  return surplus(lines, others).length === 0;
}
