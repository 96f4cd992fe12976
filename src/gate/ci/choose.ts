import type { Files } from "../../platform/git/tree.ts";
import { calledScript, withoutLaunchers } from "./called.ts";
import { readJobs } from "./jobs.ts";
import { NEEDS_ROOT } from "./refusals.ts";
import { type SortedCommand, type SortedJob, sortJob } from "./sort-steps.ts";

const SPECIAL =
  /(?<![a-z])(?:e2e|end.to.end|playwright|cypress|selenium|browser|visual|storybook|soak|smoke|load|stress|perf|performance|bench\w*|fuzz\w*|mutation|nightly|canary|acceptance|system|examples?)(?![a-z])/i;
const RELEASE = /deploy|release|publish/i;
const INTEGRATION = /integration/i;
const UNUSUAL_ROW =
  /nightly|beta|canary|next|latest-dev|-dev\b|pypy|experimental":true|\barm|mysql|maria|mssql|oracle/i;
const WHOLE_SUITE =
  /^(?:make test|\S*(?:mvnw?|gradlew?)(?: -\S+| clean)* (?:test|verify|check|build|package)|(?:\S*python\S* (?:-m )?)?(?:pytest|manage\.py test)(?: -\S+)*|go test(?: -\S+)* \.\/\.\.\.)$/;

/** A job with the tests that it has for one project. */
export interface Candidate {
  job: SortedJob;
  tests: SortedCommand[];
}

export function runnableTests<Command extends SortedCommand>({ commands }: { commands: Command[] }): Command[] {
  return commands.filter(({ kind, refusal }) => kind === "test" && !refusal);
}

/** Whether the tests drive a browser, measure speed or the like, and so are not the main suite. */
export function isSpecialSuite({ text, called }: SortedCommand): boolean {
  if (calledScript(text)?.name === "test") return false;
  const withoutExclusions = text.replace(
    / (?:--(?:ignore|exclude|filter=["']?!)\S*(?: [^-]\S*)?|-[mk] ["']not .*)/g,
    "",
  );
  return SPECIAL.test(withoutExclusions) || called.some((one) => /\b(?:playwright test|cypress run)\b/.test(one));
}

export function isSpecial({ job, tests }: Candidate): boolean {
  // A job that is called "unit and e2e" holds the main suite too.
  const isNamedSo = SPECIAL.test(`${job.title} ${job.workflowTitle}`) && !/unit/i.test(job.title);
  return tests.every(isSpecialSuite) || (isNamedSo && !tests.some(isWholeSuite));
}

function isWholeSuite({ text }: SortedCommand): boolean {
  return (
    /^(?:npm|pnpm|yarn|bun)(?: run)? test(?: -- -.*| -.*)?$/.test(text) || WHOLE_SUITE.test(withoutLaunchers(text))
  );
}

/** What speaks against a candidate, the weightiest first. */
function drawbacks(candidate: Candidate): number[] {
  const { job, tests } = candidate;
  const titles = `${job.title} ${job.workflowTitle}`;
  const row = JSON.stringify(job.row);
  return [
    isSpecial(candidate),
    job.hasEnvironment || RELEASE.test(titles),
    INTEGRATION.test(titles) || tests.every(({ text }) => INTEGRATION.test(text)),
    SPECIAL.test(titles),
    job.event !== "pull_request",
    !tests.some(isWholeSuite),
    job.commands.filter(({ refusal }) => refusal === NEEDS_ROOT || refusal === "needs Docker").length,
    job.services.length,
    !/sqlite/i.test(row + job.title),
    UNUSUAL_ROW.test(row + job.title),
  ].map(Number);
}

function byDrawbacks(a: Candidate, b: Candidate): number {
  const others = drawbacks(b);
  const differences = drawbacks(a).map((value, index) => value - (others[index] ?? 0));
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** The script or program and its operands. Two jobs that differ only in options run the same tests. */
function suiteName({ text, folder }: SortedCommand): string {
  return folder + withoutLaunchers(text).replace(/ run(?= )| --(?= )| -(?!-project)\S+/g, "");
}

/** The plainest job for one project. If that job runs only a part of the suite, the jobs with the other parts join it. */
export function chooseCandidates<One extends Candidate>(candidates: One[]): One[] {
  const [best, ...others] = [...candidates].sort(byDrawbacks);
  if (!best) return [];
  const chosen = [best];
  for (const candidate of others) {
    const taken = chosen.flatMap(({ tests }) => tests);
    const isCovered = (test: SortedCommand): boolean =>
      taken.some((one) => suiteName(one) === suiteName(test) || (isWholeSuite(one) && isNode(one) === isNode(test)));
    const tests = candidate.tests.filter((test) => !isCovered(test));
    const isForRelease = candidate.job.hasEnvironment || RELEASE.test(candidate.job.workflowTitle);
    const needsMore = candidate.job.commands.some(({ refusal }) => refusal === "needs Docker");
    const isOtherDatabase = UNUSUAL_ROW.test(JSON.stringify(candidate.job.row) + candidate.job.title);
    if (tests.length === 0 || isSpecial(candidate) || isForRelease || needsMore || isOtherDatabase) continue;
    chosen.push({ ...candidate, tests });
  }
  return chosen;
}

function isNode({ text }: SortedCommand): boolean {
  return /\b(?:npm|npx|pnpm|yarn|bun|node)\b/.test(text);
}

export async function readSortedJobs(
  files: Files,
  trusted: Files,
): Promise<{ jobs: SortedJob[]; unreadable: string[] }> {
  const { jobs, unreadable } = await readJobs(trusted);
  return { jobs: await Promise.all(jobs.map((job) => sortJob(job, files, trusted))), unreadable };
}
