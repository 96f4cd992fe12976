import type { Config } from "../../core/config/schema.ts";
import type { Files } from "../../platform/git/tree.ts";
import { reachable } from "../../util/graph.ts";
import { assemble } from "./assemble.ts";
import type { Detected } from "./detected.ts";
import { shareOutInstallBuilds } from "./install-builds.ts";
import { namedDependencies, nameProjects, withNamedFolders } from "./named-projects.ts";
import type { Project, ProjectPlan } from "./project.ts";
import { applySettings, applyVariables } from "./settings.ts";
import { survey } from "./survey.ts";
import { findUndeclared } from "./undeclared.ts";

async function findImports(
  files: Files,
  found: readonly Detected[],
  folders: string[],
): Promise<Map<string, Set<string>>> {
  if (folders.length === 1) return new Map();
  const packages = found
    .map(({ packageName = "", folder }) => ({ name: packageName, folder }))
    .filter(({ name }) => name);
  return findUndeclared(files, folders, packages);
}

/** A task runner's cache knows only declared dependencies, so it would restore a stale build for any other. */
function bypassCache(projects: readonly Project[], found: readonly Detected[], env: Record<string, string>): void {
  const declaredBy = (folder: string): string[] =>
    found.filter((one) => one.folder === folder).flatMap(({ needs, devNeeds = [] }) => [...needs, ...devNeeds]);
  const usedBy = ({ dependsOn }: Project): Project[] => projects.filter(({ name }) => dependsOn.includes(name));
  const hiding = projects.filter((project) => {
    const declared = reachable(project.folder, declaredBy);
    return usedBy(project).some(({ folder }) => !declared.has(folder));
  });
  for (const project of projects) {
    const isExposed = [project, ...reachable(project, usedBy)].some((one) => hiding.includes(one));
    if (isExposed) for (const line of project.build) line.env = { ...line.env, ...env };
  }
}

/** The projects that the manifests show, with the settings laid over them. The root is always among them. */
export async function findProjects(files: Files, settings: Partial<Config["gate"]>): Promise<ProjectPlan> {
  const named = settings.projects ?? [];
  const found = await withNamedFolders(await survey(files), named, files);
  const names = nameProjects(found, named);
  const imports = await findImports(files, found, [...names.keys()]);
  const configured = namedDependencies(named, names);
  for (const folder of configured.keys()) imports.delete(folder);
  const overridden = found.map((one) => {
    const needs = configured.get(one.folder);
    return needs ? { ...one, needs, devNeeds: [], covers: [] } : one;
  });

  const projects = assemble(overridden, names, imports);
  const taskRunner = found.find((one) => one.taskRunner)?.taskRunner;
  if (taskRunner?.withoutCache) bypassCache(projects, found, taskRunner.withoutCache);
  applySettings(projects, settings);
  await shareOutInstallBuilds(projects, files);
  applyVariables(projects, settings.variables);
  const programs = found.flatMap(({ provide }) => provide ?? []);
  return {
    projects,
    provided: programs.filter((one, index) => programs.findIndex(({ program }) => program === one.program) === index),
    services: [],
    leftOut: [],
    taskRunner,
  };
}
