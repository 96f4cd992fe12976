import { posix } from "node:path";
import type { PlanLine, Project, SetupLine } from "../plan/project.ts";
import { calledScript } from "./called.ts";
import { kindOf } from "./kinds.ts";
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
}

export function configuredParts(project: Project, settings: CiSources["settings"]): ConfiguredParts {
  const own = settings.projects?.find(({ folder }) => posix.join(folder, "./") === posix.join(project.folder, "./"));
  return {
    setup: (own?.setup ?? settings.setup) !== undefined || project.setup.some(isConfigured),
    build: (own?.build ?? settings.build) !== undefined || project.build.some(isConfigured),
    checks: (own?.commands ?? settings.commands) !== undefined || project.checks.some(isConfigured),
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

/** The project with CI's builds and checks. What was guessed stays as the last alternative. */
export function adoptChecks(project: Project, commands: ProjectCommands, { settings }: CiSources): Project {
  const configured = configuredParts(project, settings);
  const lines = (list: SortedCommand[]): PlanLine[] => distinct(list.map((command) => toLine(command, project.setup)));
  const builds = configured.build ? [] : lines(commands.builds);
  const spareBuilds = configured.build ? [] : lines(commands.spareBuilds);
  const alternatives = project.alternatives ?? [];

  const tests = commands.checks.filter(({ kind }) => kind === "test");
  const variables = Object.assign({}, ...tests.map(variablesFor).reverse());
  const withVariables = (line: PlanLine): PlanLine =>
    Object.keys(variables).length > 0 ? { ...line, env: { ...variables, ...line.env } } : line;
  const guessed = project.checks.map(withVariables);

  if (configured.checks) {
    // Commands that work as they are must not come to depend on a build.
    const build = [...spareBuilds, ...builds];
    const setup = project.setup.map((line) => (isConfigured(line) ? withVariables(line) : line));
    return {
      ...project,
      setup,
      checks: guessed,
      alternatives: build.length > 0 ? [{ build }, ...alternatives] : alternatives,
    };
  }

  const learned = lines(commands.checks);
  const covered = new Set([...learned, ...builds].map(keyOf));
  const isKept = (line: PlanLine): boolean =>
    !covered.has(keyOf(line)) && (tests.length === 0 || kindOf(splitLine(line.command).text) !== "test");
  const checks = [...guessed.filter(isKept), ...learned];
  const keptBuilds = builds.length > 0 ? project.build.filter((line) => !covered.has(keyOf(line))) : project.build;
  const build = [...builds, ...keptBuilds];
  const isSame = (a: PlanLine[], b: PlanLine[]): boolean =>
    JSON.stringify(a.map(({ command, env }) => [command, env])) ===
    JSON.stringify(b.map(({ command, env }) => [command, env]));
  const asGuessed = { build: project.build, checks: project.checks.length > 0 ? project.checks : checks };
  const isNew = !isSame(build, asGuessed.build) || !isSame(checks, asGuessed.checks);
  return {
    ...project,
    build,
    checks,
    alternatives: [
      ...(spareBuilds.length > 0 ? [{ build: [...spareBuilds, ...build] }] : []),
      ...alternatives.filter((one) => one.checks || !one.build?.every((line) => covered.has(keyOf(line)))),
      ...(isNew && checks.length > 0 ? [asGuessed] : []),
    ],
  };
}
