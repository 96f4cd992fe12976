import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { asFolder } from "../languages/folders.ts";
import type { PlanLine, Project, SetupLine } from "../plan/project.ts";
import { calledScript } from "./called.ts";
import { type Kind, kindOf } from "./kinds.ts";
import { isConfigured, splitLine } from "./place.ts";
import { venvPath, withProjectPython } from "./python.ts";
import { planLine, SetupLines, venvHome } from "./setup-lines.ts";
import { type SortedCommand, variablesFor } from "./sort-steps.ts";
import type { CiSources } from "./sources.ts";

/** What CI runs for one project, in its order. */
export interface ProjectCommands {
  preparation: SortedCommand[];
  builds: SortedCommand[];
  /** Builds that the tests may turn out to need. */
  spareBuilds: SortedCommand[];
  checks: SortedCommand[];
}

/** The parts of a project that the settings fix, even as empty. */
export interface ConfiguredParts {
  setup: boolean;
  build: boolean;
  checks: boolean;
  dependsOn: boolean;
}

export function configuredParts(project: Project, settings: CiSources["settings"]): ConfiguredParts {
  const own = settings.projects?.find(({ folder }) => asFolder(folder) === project.folder);
  return {
    setup: (own?.setup ?? settings.setup) !== undefined || project.setup.some(isConfigured),
    build: (own?.build ?? settings.build) !== undefined || project.build.some(isConfigured),
    checks: (own?.commands ?? settings.commands) !== undefined || project.checks.some(isConfigured),
    dependsOn: own?.dependsOn !== undefined,
  };
}

/** Two lines with the same key do the same, however they are spelled. */
function keyOf({ command }: PlanLine): string {
  const { folder, text } = splitLine(command);
  return `${folder} ${calledScript(text)?.name ?? text}`;
}

function distinct(lines: PlanLine[]): PlanLine[] {
  return lines.filter((line, index) => lines.findIndex(({ command }) => command === line.command) === index);
}

function toLine(command: SortedCommand, setup: readonly SetupLine[]): PlanLine {
  const home = venvHome(setup, command.folder);
  const venv = home === undefined ? undefined : venvPath(command.folder, home);
  return planLine(command, withProjectPython(command.text, venv));
}

/** The project's set-up with CI's installs and one-time steps. */
export function adoptSetup(project: Project, commands: SortedCommand[], { files, settings }: CiSources): SetupLines {
  const setup = new SetupLines(project.setup, files);
  if (configuredParts(project, settings).setup) return setup;
  const configured = [...project.build, ...project.checks].filter(isConfigured);
  const copied = (settings.copy ?? []).map((path) => posix.basename(path));
  for (const command of commands) {
    const isDoneAlready = configured.some((line) => line.command.includes(command.text.replace(/ *&$/, "")));
    const overwritesCopy = copied.includes(posix.basename(command.text.split(/[\s>]/).at(-1) ?? ""));
    if (command.kind === "install") setup.addInstall(command);
    else if (!isDoneAlready && !overwritesCopy) setup.addOptional(toLine(command, setup.all));
  }
  return setup;
}

function kindOfLine({ command }: PlanLine): Kind {
  return kindOf(splitLine(command).text);
}

function isSame(some: PlanLine[], others: PlanLine[]): boolean {
  const essence = (lines: PlanLine[]): unknown[] => lines.map(({ command, env = {} }) => [command, env]);
  return isDeepStrictEqual(essence(some), essence(others));
}

/** Gives a line the variables of CI's tests, under its own. */
function withTestVariables<Line extends PlanLine>(line: Line, { checks }: ProjectCommands): Line {
  const tests = checks.filter(({ kind }) => kind === "test");
  const variables = Object.assign({}, ...tests.map(variablesFor).reverse());
  return Object.keys(variables).length > 0 ? { ...line, env: { ...variables, ...line.env } } : line;
}

function toLines(commands: SortedCommand[], project: Project): PlanLine[] {
  return distinct(commands.map((command) => toLine(command, project.setup)));
}

/** Configured commands stay, and since they may work as they are, they must not come to depend on a build. */
function supportChecks(project: Project, commands: ProjectCommands): Project {
  const build = toLines([...commands.spareBuilds, ...commands.builds], project);
  return {
    ...project,
    checks: project.checks.map((line) => withTestVariables(line, commands)),
    alternatives: [...(build.length > 0 ? [{ build }] : []), ...(project.alternatives ?? [])],
  };
}

/** CI's lines take the place of the guessed ones, which stay as the last alternative. */
function replaceChecks(project: Project, commands: ProjectCommands): Project {
  const builds = toLines(commands.builds, project);
  // Tests inside a loop or a condition cannot be run file by file, so detected tests come first.
  const hasDetectedTests = project.checks.some((line) => kindOfLine(line) === "test");
  const blocks = commands.checks.filter(({ kind, isBlock }) => hasDetectedTests && kind === "test" && isBlock);
  const taken = commands.checks.filter((command) => !blocks.includes(command));
  const learned = toLines(taken, project);
  const covered = new Set([...learned, ...builds].map(keyOf));
  const isCovered = (line: PlanLine): boolean => covered.has(keyOf(line));
  const uncovered = (lines: PlanLine[]): PlanLine[] =>
    lines.filter((line) => !isCovered(line)).map((line) => withTestVariables(line, commands));

  const hasTests = blocks.length === 0 && taken.some(({ kind }) => kind === "test");
  const keptChecks = uncovered(project.checks).filter((line) => !hasTests || kindOfLine(line) !== "test");
  const checks = [...keptChecks, ...learned];
  const keptBuilds = uncovered(project.build);
  const generators = keptBuilds.filter((line) => kindOfLine(line) === "generate");
  const build = [...generators, ...builds, ...keptBuilds.filter((line) => !generators.includes(line))];

  const spareBuilds = toLines(commands.spareBuilds, project);
  const alternatives = (project.alternatives ?? []).filter((one) => one.checks || !one.build?.every(isCovered));
  if (spareBuilds.length > 0) alternatives.unshift({ build: [...spareBuilds, ...build] });
  if (blocks.length > 0) alternatives.push({ checks: toLines(commands.checks, project) });
  const guessed = { build: project.build, checks: project.checks.length > 0 ? project.checks : checks };
  if (checks.length > 0 && !(isSame(build, guessed.build) && isSame(checks, guessed.checks)))
    alternatives.push(guessed);
  return { ...project, build, checks, alternatives };
}

/** The project with CI's builds and checks, as far as the settings leave room for them. */
export function adoptChecks(project: Project, commands: ProjectCommands, { settings }: CiSources): Project {
  const configured = configuredParts(project, settings);
  const allowed = configured.build ? { ...commands, builds: [], spareBuilds: [] } : commands;
  const setup = project.setup.map((line) => (isConfigured(line) ? withTestVariables(line, commands) : line));
  return (configured.checks ? supportChecks : replaceChecks)({ ...project, setup }, allowed);
}
