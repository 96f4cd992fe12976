import { unique } from "../../util/collections.ts";
import type { PlanLine, Project, ProjectPlan } from "./project.ts";

const commandsOf = (lines: readonly PlanLine[]): string[] => unique(lines.map(({ command }) => command));

/** The builds and checks of some projects, as a report lists them. */
export function gateCommands(projects: readonly Project[]): string[] {
  const checks = projects.flatMap((project) => project.checks);
  if (checks.length === 0) return [];
  return commandsOf([...projects.flatMap(({ build }) => build), ...checks]);
}

/** Every command that the plan may run. */
export function everyCommand({ projects }: ProjectPlan): string[] {
  return commandsOf(projects.flatMap(linesOf));
}

function linesOf({ setup, installBuild = [], build, checks, alternatives = [], format }: Project): PlanLine[] {
  const spare = alternatives.flatMap((alternative) => [...(alternative.build ?? []), ...(alternative.checks ?? [])]);
  return [...setup, ...installBuild, ...build, ...checks, ...spare, ...(format ? [format] : [])];
}
