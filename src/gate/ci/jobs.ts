import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { canHold, interpolate, interpolateAll, resolveValue, type Scope } from "./expressions.ts";
import { type MatrixRow, matrixRows } from "./matrix.ts";
import { type CiService, resolveServices, withLocalHosts } from "./services.ts";
import { type CiAction, type CiCommand, defaultInputs, LOCAL, StepReader } from "./steps.ts";
import { readYaml, type Workflow, type WorkflowJob, workflowSchema, type YamlFile } from "./workflow-file.ts";

/** One row of a job's matrix, as it would run for a pull request on Linux. */
export interface CiJob {
  /** The file and the job's key, which the rows of a matrix share. */
  id: string;
  /** The job's key and name. */
  title: string;
  /** The workflow's file name and name. */
  workflowTitle: string;
  source: string;
  event: string;
  row: MatrixRow;
  hasEnvironment: boolean;
  container: string | undefined;
  services: CiService[];
  commands: CiCommand[];
  actions: CiAction[];
}

const WORKFLOW_PATH = /^\.github\/workflows\/[^/]+\.ya?ml$/;
const OTHER_SYSTEM = /windows|macos|\bwin-|\bmac-/i;
/** GitHub's own limit for workflows that call workflows. */
const MAX_DEPTH = 10;

/** The jobs that run for pull requests or pushes, and a sentence for each workflow that cannot be read. */
export async function readJobs(trusted: Files): Promise<{ jobs: CiJob[]; unreadable: string[] }> {
  const jobs: CiJob[] = [];
  const unreadable: string[] = [];
  for (const path of trusted.paths.filter((one) => WORKFLOW_PATH.test(one))) {
    if (posix.basename(path).startsWith("bugteam")) continue;
    const file = await readYaml(trusted, path, workflowSchema);
    if (!file) unreadable.push(`${path} is not a valid workflow, so nothing was learned from it.`);
    const event = file && usualEvent(file.content);
    if (!file || !event) continue;
    jobs.push(...(await readWorkflow(trusted, file, { event, matrix: {}, env: {}, inputs: {}, services: {} }, [])));
  }
  return { jobs: jobs.filter(({ actions }) => !actions.some(({ uses }) => /bugteam/i.test(uses))), unreadable };
}

function usualEvent({ on }: Workflow): string | undefined {
  const pullRequest = on.pull_request ?? on.pull_request_target ?? on.merge_group;
  if (pullRequest && /opened|synchronize|checks_requested/.test(String(pullRequest.types ?? "opened"))) {
    return "pull_request";
  }
  const isForTags = on.push?.tags !== undefined && on.push.branches === undefined;
  return on.push && !isForTags ? "push" : undefined;
}

async function readWorkflow(
  trusted: Files,
  file: YamlFile<Workflow>,
  outer: Scope,
  callers: string[],
): Promise<CiJob[]> {
  const jobs: CiJob[] = [];
  const env = interpolateAll(file.content.env, outer);
  for (const [key, job] of Object.entries(file.content.jobs)) {
    if (!canHold(job.if, outer)) continue;
    for (const row of matrixRows(job.strategy.matrix, outer)) {
      const scope = { ...outer, env, matrix: { ...outer.matrix, ...row } };
      if (job.uses) jobs.push(...(await readCalledWorkflow(trusted, job, scope, [...callers, file.path])));
      else if (runsOnLinux(job, scope)) jobs.push(await readJob(trusted, file, key, job, scope));
    }
  }
  return jobs;
}

function runsOnLinux(job: WorkflowJob, scope: Scope): boolean {
  const labels = [job["runs-on"]].flat().map((label) => resolveValue(label, scope));
  return !OTHER_SYSTEM.test(JSON.stringify(labels));
}

async function readCalledWorkflow(trusted: Files, job: WorkflowJob, scope: Scope, callers: string[]): Promise<CiJob[]> {
  const path = (job.uses ?? "").replace(LOCAL, "");
  if (!WORKFLOW_PATH.test(path) || callers.includes(path) || callers.length > MAX_DEPTH) return [];
  const file = await readYaml(trusted, path, workflowSchema);
  if (!file) return [];
  const given = Object.entries(job.with).map(([name, value]) => [name, resolveValue(value, scope)]);
  const inputs = { ...defaultInputs(file.content.on.workflow_call?.inputs ?? {}, scope), ...Object.fromEntries(given) };
  return readWorkflow(trusted, file, { ...scope, env: {}, inputs }, callers);
}

async function readJob(
  trusted: Files,
  file: YamlFile<Workflow>,
  key: string,
  job: WorkflowJob,
  outer: Scope,
): Promise<CiJob> {
  // A table starts on the line after its key.
  const sourceFor = (...keys: string[]): string =>
    `${file.path}:${Math.max(1, file.lineAt(["jobs", key, ...keys]) - 1)}`;
  const services = resolveServices(job, outer, (name) => sourceFor("services", name));
  const scope = {
    ...outer,
    env: { ...outer.env, ...interpolateAll({ ...job.container?.env, ...job.env }, outer) },
    services: Object.fromEntries(services.map(({ name, ports }) => [name, { ports }])),
  };
  const reader = new StepReader(trusted);
  const defaults = { ...file.content.defaults?.run, ...job.defaults?.run };
  await reader.read({ file, keys: ["jobs", key, "steps"], steps: job.steps, defaults }, scope);
  const container = job.container && interpolate(job.container.image, scope);
  const onHost = (command: CiCommand): CiCommand => ({ ...command, env: withLocalHosts(command.env, services) });
  return {
    id: `${file.path} ${key}`,
    title: `${key} ${interpolate(job.name, scope)}`,
    workflowTitle: `${posix.basename(file.path)} ${file.content.name}`,
    source: sourceFor(),
    event: scope.event,
    row: scope.matrix,
    hasEnvironment: job.environment !== undefined,
    container,
    services,
    commands: container ? reader.commands.map(onHost) : reader.commands,
    actions: reader.actions,
  };
}
