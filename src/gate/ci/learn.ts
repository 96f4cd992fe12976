import type { PlanLine, Project, ProjectPlan, Service, SetupLine } from "../plan/project.ts";
import { adoptChecks, adoptSetup, configuredParts } from "./adopt.ts";
import { Assignment } from "./assign.ts";
import { readSortedJobs } from "./choose.ts";
import { listLeftOut } from "./left-out.ts";
import type { CiService } from "./services.ts";
import type { CiSources } from "./sources.ts";
import { findTestJobs, type TestJob } from "./test-jobs.ts";

/** The plan, with what the base branch's workflows say in place of what was guessed. */
export async function learnFromCi(plan: ProjectPlan, sources: CiSources): Promise<ProjectPlan> {
  const { files, trusted, settings } = sources;
  if (settings.learnFromCi === false || settings.commands?.length === 0) return plan;
  const { jobs, unreadable } = await readSortedJobs(files, trusted);
  const found = await findTestJobs(jobs, plan, files);
  // Configured commands are the whole gate, so CI adds no project to them.
  const known = { ...plan, projects: settings.commands ? plan.projects : found.projects };
  const testJobs = settings.commands ? found.testJobs.map((one) => forConfiguredGate(one, plan)) : found.testJobs;

  const assignment = new Assignment(known, files);
  for (const testJob of testJobs) await assignment.add(testJob);
  const projects = withCiSetup(known.projects, assignment, sources).map((project) => {
    const adopted = adoptChecks(project, assignment.commandsFor(project.name), sources);
    const needed = configuredParts(project, settings).checks ? [] : assignment.neededBy(project.name);
    const dependsOn = [...new Set([...project.dependsOn, ...needed])].filter((name) => name !== project.name);
    return withOwnVariables({ ...adopted, dependsOn }, settings.variables ?? {});
  });
  return {
    ...plan,
    projects,
    services: distinctServices(testJobs).map(toService),
    leftOut: [...plan.leftOut, ...unreadable, ...listLeftOut(jobs, found.testJobs)],
  };
}

/** The job's tests, as those of the project that holds `gate.commands`. */
function forConfiguredGate({ job, tests }: TestJob, plan: ProjectPlan): TestJob {
  const project = plan.projects.find(({ checks }) => checks.some(({ source }) => source === "gate.commands"));
  return { job, tests: tests.map((test) => ({ ...test, project: (project ?? plan.projects[0])?.name ?? "" })) };
}

function withCiSetup(projects: Project[], assignment: Assignment, sources: CiSources): Project[] {
  const setups = projects.map((project) =>
    adoptSetup(project, assignment.commandsFor(project.name).preparation, sources),
  );
  // The members of a workspace share an install, which runs once only if it stays the same line for all of them.
  const shared = new Map(setups.flatMap(({ replacements }) => [...replacements]).reverse());
  const sharedLine = (line: SetupLine): SetupLine => {
    const guess = [line.command, ...(line.fallbacks ?? [])].find((command) => shared.has(command));
    return (guess && shared.get(guess)) || line;
  };
  return projects.map((project, index) => ({ ...project, setup: (setups[index]?.all ?? []).map(sharedLine) }));
}

/** `gate.variables` wins over CI. */
function withOwnVariables(project: Project, variables: Record<string, string>): Project {
  const override = <Line extends PlanLine>(line: Line): Line => {
    const names = Object.keys(variables).filter((name) => line.env && name in line.env);
    return names.length > 0 ? { ...line, env: { ...line.env, ...variables } } : line;
  };
  const alternatives = project.alternatives?.map(({ build, checks }) => ({
    ...(build && { build: build.map(override) }),
    ...(checks && { checks: checks.map(override) }),
  }));
  const { setup, build, checks } = project;
  return {
    ...project,
    setup: setup.map(override),
    build: build.map(override),
    checks: checks.map(override),
    alternatives,
  };
}

/** The services of the test jobs. Of two with the same name or port, the first counts. */
export function distinctServices(testJobs: TestJob[]): CiService[] {
  const all = testJobs.flatMap(({ job }) => job.services);
  const clash = (a: CiService, b: CiService): boolean =>
    a.name === b.name || Object.values(a.ports).some((port) => Object.values(b.ports).includes(port));
  return all.filter((service, index) => all.findIndex((other) => clash(service, other)) === index);
}

function toService({ name, image, ports, source }: CiService): Service {
  return { name, image, ports: Object.values(ports).map(Number), source };
}
