import { inFolder } from "../languages/folders.ts";
import type { Project } from "../plan/project.ts";
import { isSpecialSuite, runnableTests } from "./choose.ts";
import { SECRET } from "./expressions.ts";
import type { PlacedCommand } from "./place.ts";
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
  const passedOver = runnableTests(job).filter(
    (test) => isSpecialSuite(test) && !tests.some(({ written }) => written === test),
  );
  const actions = job.actions.filter(({ uses }) => !ROUTINE_ACTION.test(uses));
  return [
    ...passedOver.map((command) => leftOutSentence(command, "is not the main suite")),
    ...actions.map(({ uses, source }) =>
      leftOutSentence({ text: uses.split("@")[0] ?? "", source }, "is an action, which only a runner can run"),
    ),
    ...secretSentences(job),
  ];
}

function otherJobSentence({ id, source }: SortedJob): string {
  return `The job ${id.split(" ").at(-1)} runs tests other than the main suite, or the same ones again (${source}).`;
}

/** What CI does for its tests and `projects` do not. */
export function listLeftOut(
  jobs: SortedJob[],
  testJobs: TestJob[],
  refusedShares: PlacedCommand[],
  projects: Project[],
): string[] {
  const followed = new Set(testJobs.map(({ job }) => job.id));
  const others = jobs.filter(({ id }) => !followed.has(id));
  const otherTests = others.flatMap(({ commands }) => commands).filter(({ kind }) => kind === "test");
  // The manifests or the settings may name a command that is not taken from CI.
  const planned = new Set(
    projects.flatMap(({ setup, build, checks }) => [...setup, ...build, ...checks]).map(({ command }) => command),
  );
  const refused = [...testJobs.flatMap(({ job }) => job.commands), ...refusedShares, ...otherTests]
    .filter(({ refusal }) => refusal !== undefined)
    .map((command) => ({ ...command, text: inFolder(command.folder, command.text) }))
    .filter(({ text }) => !planned.has(text));
  const sentences = [
    ...refused.map((command) => leftOutSentence(command, command.refusal ?? "")),
    ...testJobs.flatMap(sentencesFor),
    ...others.filter((job) => runnableTests(job).length > 0).map(otherJobSentence),
  ];
  return [...new Set(sentences)];
}
