import type { Config } from "../../core/config/schema.ts";
import { asFolder, inFolder } from "../languages/folders.ts";
import { linesNotIn, uniqueLines } from "./assemble.ts";
import { testFileIn } from "./detected.ts";
import { buildingParts, tieToRoot } from "./install-builds.ts";
import type { NamedProject } from "./named-projects.ts";
import type { PlanLine, Project } from "./project.ts";

type Settings = Partial<Config["gate"]>;

function linesOf(written: string | string[], source: string, folder = ""): PlanLine[] {
  return [written]
    .flat()
    .filter(Boolean)
    .map((command) => ({ command: inFolder(folder, command), source }));
}

/** `bugteam init` writes down what was detected, which must not cost the fallbacks. */
function replaceSetup(projects: readonly Project[], owner: Project, lines: PlanLine[]): void {
  const detected = uniqueLines(projects.flatMap(({ setup }) => setup));
  const [line] = lines;
  const isDetected = line?.command === detected.map(({ command }) => command).join(" && ");
  for (const project of projects) {
    project.setup = line && isDetected ? project.setup.map((one) => ({ ...one, source: line.source })) : lines;
    if (!line) project.installBuild = [];
  }
  owner.installBuild = linesNotIn([...(owner.installBuild ?? []), ...lines.flatMap(buildingParts)], owner.build);
}

function replaceBuild(project: Project, lines: PlanLine[]): void {
  project.build = lines;
  project.installBuild = [];
  project.alternatives = [];
}

function replaceChecks(projects: readonly Project[], root: Project, commands: string[]): void {
  for (const project of projects) project.checks = [];
  root.checks = linesOf(commands, "gate.commands");
  root.dependsOn = projects.filter((project) => project !== root).map(({ name }) => name);
  // The commands may never enter a subfolder, so its install must not stop them.
  for (const project of projects) {
    const isShared = ({ command }: PlanLine): boolean => root.setup.some((line) => line.command === command);
    project.setup = project.setup.map((line) => (isShared(line) ? line : { ...line, isOptional: true }));
  }
  // Commands that do not name the root's build may have their own, so it runs only if the tests need it.
  const isLoadedByMembers = projects.some(({ dependsOn }) => dependsOn.includes(root.name));
  if (isLoadedByMembers || linesNotIn(root.build, root.checks).length === 0) return;
  root.alternatives = [{ build: root.build }];
  root.build = [];
}

function applyToAll(projects: Project[], root: Project, settings: Settings): void {
  const { setup, build, commands, testFile, format } = settings;
  if (commands) replaceChecks(projects, root, commands);
  if (setup !== undefined) replaceSetup(projects, root, linesOf(setup, "gate.setup"));
  if (build !== undefined) {
    for (const project of projects) replaceBuild(project, project === root ? linesOf(build, "gate.build") : []);
    if (root.build.length > 0) tieToRoot(projects);
  }
  for (const project of projects) {
    if (testFile !== undefined) project.testFile = testFile || undefined;
    if (format !== undefined) project.format = linesOf(format, "gate.format")[0];
  }
}

function applyToOne(project: Project, { setup, build, commands, testFile, format }: NamedProject): void {
  const lines = (written: string | string[], key: string): PlanLine[] =>
    linesOf(written, `gate.projects.${key}`, project.folder);
  if (setup !== undefined) replaceSetup([project], project, lines(setup, "setup"));
  if (build !== undefined) replaceBuild(project, lines(build, "build"));
  if (commands) {
    project.checks = lines(commands, "commands");
    project.setup = project.setup.map(({ isOptional, ...line }) => line);
  }
  if (testFile !== undefined) project.testFile = testFile ? testFileIn(project.folder, testFile) : undefined;
  if (format !== undefined) project.format = lines(format, "format")[0];
}

/** Settings for the whole gate apply first, so that those for one project win. */
export function applySettings(projects: Project[], settings: Settings): void {
  const root = projects.find(({ folder }) => !folder);
  if (root) applyToAll(projects, root, settings);
  for (const named of settings.projects ?? []) {
    const project = projects.find(({ folder }) => folder === asFolder(named.folder));
    if (project) applyToOne(project, named);
  }
  if (settings.commands?.length === 0) for (const project of projects) project.checks = [];
}

export function applyVariables(projects: readonly Project[], variables: Record<string, string> = {}): void {
  if (Object.keys(variables).length === 0) return;
  for (const { setup, build, installBuild = [], checks, alternatives = [], format } of projects) {
    const spare = alternatives.flatMap((one) => [...(one.build ?? []), ...(one.checks ?? [])]);
    const lines = [...setup, ...build, ...installBuild, ...checks, ...spare, ...(format ? [format] : [])];
    for (const line of lines) line.env = { ...line.env, ...variables };
  }
}
