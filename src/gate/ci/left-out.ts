import { isSpecialSuite, runnableTests } from "./choose.ts";
import { SECRET } from "./expressions.ts";
import { leftOutSentence, type SortedJob } from "./sort-steps.ts";
import type { TestJob } from "./test-jobs.ts";

/** Actions that install a toolchain, or that mean nothing outside a runner. */
const ROUTINE_ACTION =
  /checkout|cache|setup|toolchain|install|upload-artifact|paths-filter|changed-files|harden-runner/i;

function secretSentences(job: SortedJob): string[] {
  const tests = runnableTests(job);
  const names = tests.flatMap(({ env }) => Object.keys(env).filter((name) => env[name]?.includes(SECRET)));
  return [...new Set(names)].map((name) => `The variable ${name} holds a secret (${job.source}).`);
}

function sentencesFor({ job, tests }: TestJob): string[] {
  const refused = job.commands.filter(({ refusal }) => refusal !== undefined);
  const passedOver = runnableTests(job).filter(
    (test) => isSpecialSuite(test) && !tests.some(({ written }) => written === test),
  );
  const actions = job.actions.filter(({ uses }) => !ROUTINE_ACTION.test(uses));
  return [
    ...refused.map((command) => leftOutSentence(command, command.refusal ?? "")),
    ...passedOver.map((command) => leftOutSentence(command, "is not the main suite")),
    ...actions.map(({ uses, source }) =>
      leftOutSentence({ text: uses.split("@")[0] ?? "", source }, "is an action, which only a runner can run"),
    ),
    ...secretSentences(job),
  ];
}

function sentencesForOther(job: SortedJob): string[] {
  const tests = job.commands.filter(({ kind }) => kind === "test");
  const refused = tests.filter(({ refusal }) => refusal !== undefined);
  if (tests.length > refused.length)
    return [`The job ${job.id.split(" ")[1]} runs other tests than the main suite, or the same again (${job.source}).`];
  return refused.map((command) => leftOutSentence(command, command.refusal ?? ""));
}

/** What CI does for its tests and Bugteam does not. */
export function listLeftOut(jobs: SortedJob[], testJobs: TestJob[]): string[] {
  const followed = new Set(testJobs.map(({ job }) => job.id));
  const others = jobs.filter(({ id }) => !followed.has(id));
  return [...new Set([...testJobs.flatMap(sentencesFor), ...others.flatMap(sentencesForOther)])];
}
