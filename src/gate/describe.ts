import { clip, count, oneLine, tail } from "../util/phrases.ts";
import { causeIn, tellingLines } from "./cause.ts";
import type { CommandResult } from "./commands.ts";
import { type Failure, failuresOf, testsOf } from "./failures.ts";
import type { StepRun } from "./step-run.ts";

const NAMED = 3;
/** A stack frame inside Node or an installed package, which would crowd out the project's own. */
const FOREIGN_FRAME = /^[ \t]*at (?:.*[( /])?(?:node:|node_modules\/).*\n?/gm;

export function failureHeadline({ command, timedOut, exitCode }: CommandResult): string {
  if (timedOut) return `\`${command}\` ran out of time`;
  return `\`${command}\` ${exitCode === null ? "was killed" : `exited with status ${exitCode}`}`;
}

/** For a message of one line. */
export function failureBrief(result: CommandResult): string {
  const said = causeIn(result.output);
  return said ? `${failureHeadline(result)} (${said})` : failureHeadline(result);
}

export function errorOf({ test, run }: Failure): string {
  if (!test) return causeIn(run.output);
  if (!test.name || test.isLoadFailure) return causeIn(test.error ?? run.output);
  const lines = tellingLines(test.error ?? "");
  return clip(oneLine([...new Set(lines)].slice(0, 4).join(" ")), 240);
}

/** The first few of a list, and how many more there are. */
export function someOf(names: readonly string[]): string {
  const rest = names.length > NAMED ? ` and ${names.length - NAMED} more` : "";
  return (
    names
      .slice(0, NAMED)
      .map((name) => clip(oneLine(name), 160))
      .join("; ") + rest
  );
}

/** The failing tests by name, and the first error, on one line. */
export function failuresBrief(failures: readonly Failure[]): string {
  const [first] = failures;
  if (!first) return "";
  const tests = failures.filter(({ test }) => test);
  if (!tests[0]) return failureBrief(first.run);
  const names = [...new Set(tests.map(({ id }) => id))];
  const error = errorOf(tests[0]);
  return `${someOf(names)} ${names.length === 1 ? "fails" : "fail"}${error && ` (${error})`}`;
}

/** For a fixer: each failing test with its error, or the end of the output where there are none. */
export function failuresDetail(failures: readonly Failure[]): string {
  const details = failures.slice(0, 20).map(({ id, test, run }) => {
    if (test?.error) return `FAILED ${id}\n${clip(test.error.replace(FOREIGN_FRAME, ""), 1500)}`;
    return `${test ? `FAILED ${id}` : failureHeadline(run)}:\n${tail(run.output.replace(FOREIGN_FRAME, ""), 6000)}`;
  });
  const rest = failures.length > 20 ? [`${failures.length - 20} more failures are not shown.`] : [];
  return clip([...new Set(details), ...rest].join("\n\n"), 16_000);
}

export function tallyOf(steps: readonly StepRun[]): string {
  const passed = testsOf(steps).filter(({ status }) => status === "passed").length;
  const failed = failuresOf(steps).filter(({ test, run }) => test || !run.timedOut).length;
  const parts = [
    passed > 0 && `${count(passed, "test")} passed`,
    failed > 0 && `${failed} failed`,
    steps.some(({ timedOut }) => timedOut) && "ran out of time",
  ];
  return parts.filter(Boolean).join(", ") || "passed";
}
