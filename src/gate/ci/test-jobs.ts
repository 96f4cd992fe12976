import type { Files } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import type { Project, ProjectPlan } from "../plan/project.ts";
import { type Candidate, chooseCandidates, isSpecial, isSpecialSuite, runnableTests } from "./choose.ts";
import { missedProject, type PlacedCommand, placeCommand, splitLine } from "./place.ts";
import type { CiService } from "./services.ts";
import type { SortedJob } from "./sort-steps.ts";

/** A job that Bugteam follows, with the tests that it takes from that job. */
export interface TestJob {
  job: SortedJob;
  tests: PlacedCommand[];
}

/** These run the tests in environments of their own, in which the worktree's code is a stale copy. */
const OWN_ENVIRONMENTS = /\b(?:tox|nox)\b/;

function isWorthTaking(candidate: Candidate, project: Project): boolean {
  const isSecondBest = isSpecial(candidate) || candidate.tests.every(({ text }) => OWN_ENVIRONMENTS.test(text));
  return !isSecondBest || project.checks.length === 0;
}

/** Of two equal jobs, such as one for Maven and one for Gradle, the one with the detected program is taken. */
function chooseFor(project: Project, candidates: TestJob[]): TestJob[] {
  const programOf = (text: string): string | undefined => text.split(" ")[0];
  const detected = project.checks.map(({ command }) => programOf(splitLine(command).text));
  const rank = ({ tests }: TestJob): number => Number(!tests.some(({ text }) => detected.includes(programOf(text))));
  const worthTaking = candidates.filter((candidate) => isWorthTaking(candidate, project));
  return chooseCandidates(worthTaking.sort((a, b) => rank(a) - rank(b)));
}

/** For each project the job that runs its main suite. The projects include those that only CI shows. */
export async function findTestJobs(
  jobs: SortedJob[],
  plan: ProjectPlan,
  files: Files,
): Promise<{ testJobs: TestJob[]; projects: Project[] }> {
  const projects = [...plan.projects];
  const candidates = new Map<string, TestJob[]>();
  for (const job of jobs) {
    const byProject = new Map<string, PlacedCommand[]>();
    for (const test of runnableTests(job)) {
      const missed = missedProject(projects, test.folder, files);
      if (missed) projects.push(missed);
      const placed = await placeCommand(test, { ...plan, projects }, files);
      for (const one of runnableTests({ commands: placed })) append(byProject, one.project, one);
    }
    for (const [name, all] of byProject) {
      const plain = all.filter((test) => !isSpecialSuite(test));
      append(candidates, name, { job, tests: plain.length > 0 ? plain : all });
    }
  }

  const chosen = projects.flatMap((project) => chooseFor(project, candidates.get(project.name) ?? []));
  const hasMainSuite = chosen.some((one) => !isSpecial(one)) || plan.projects.some(({ checks }) => checks.length > 0);
  const kept = chosen.filter((one) => !hasMainSuite || !isSpecial(one));
  const testsIn = (job: SortedJob): PlacedCommand[] =>
    kept.filter((one) => one.job === job).flatMap(({ tests }) => tests);
  const testJobs = [...new Set(kept.map(({ job }) => job))].map((job) => ({ job, tests: testsIn(job) }));
  const tested = new Set(kept.flatMap(({ tests }) => tests.map(({ project }) => project)));
  return { testJobs, projects: projects.filter((one) => plan.projects.includes(one) || tested.has(one.name)) };
}

/** The services of the test jobs. Of two with the same name or port, the first counts. */
export function distinctServices(testJobs: TestJob[]): CiService[] {
  const all = testJobs.flatMap(({ job }) => job.services);
  const clash = (a: CiService, b: CiService): boolean =>
    a.name === b.name || Object.values(a.ports).some((port) => Object.values(b.ports).includes(port));
  return all.filter((service, index) => all.findIndex((other) => clash(service, other)) === index);
}
