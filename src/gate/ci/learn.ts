import type { PlanLine, Project, ProjectPlan, Service, SetupLine } from "../plan/project.ts";
import { adoptChecks, adoptSetup, configuredParts } from "./adopt.ts";
import { Assignment } from "./assign.ts";
import { readSortedJobs } from "./choose.ts";
import { listLeftOut } from "./left-out.ts";
import type { CiService } from "./services.ts";
import type { CiSources } from "./sources.ts";
import { distinctServices, findTestJobs } from "./test-jobs.ts";

/** The plan, with what the base branch's workflows say in place of what was guessed. */
export async function learnFromCi(plan: ProjectPlan, sources: CiSources): Promise<ProjectPlan> {
  const { files, trusted, settings } = sources;
  if (settings.learnFromCi === false || settings.commands?.length === 0) return plan;
  const { jobs, unreadable } = await readSortedJobs(files, trusted);
  if (jobs.length === 0) return { ...plan, leftOut: [...plan.leftOut, ...unreadable] };
  const found = await findTestJobs(jobs, plan, files);
  // Configured commands are the whole gate, so CI adds no project to them.
  const known = { ...plan, projects: settings.commands ? plan.projects : found.projects };
  const { testJobs } = found;
  const root = plan.projects.find(({ folder }) => folder === "");

  const assignment = new Assignment(known, files);
  for (const testJob of testJobs) {
    if (settings.commands && root) assignment.addWhole(testJob, root);
    else await assignment.add(testJob);
  }
  const projects = withCiSetup(known.projects, assignment, sources).map((project) => {
    const adopted = adoptChecks(project, assignment.commandsFor(project.name), sources);
    const needed = configuredParts(project, settings).dependsOn ? [] : assignment.neededBy(project.name);
    const dependsOn = [...new Set([...project.dependsOn, ...needed])].filter((name) => name !== project.name);
    return withOwnVariables({ ...adopted, dependsOn }, settings.variables ?? {});
  });
  return {
    ...plan,
    projects,
    services: distinctServices(testJobs).map(toService),
    leftOut: [...plan.leftOut, ...unreadable, ...listLeftOut(jobs, testJobs, assignment.refused, projects)],
  };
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

function toService({ name, image, ports, source }: CiService): Service {
  return { name, image, ports: Object.values(ports).map(Number), source };
}
