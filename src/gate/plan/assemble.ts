import { inOrder, reachable } from "../../util/graph.ts";
import type { Detected } from "./detected.ts";
import type { PlanLine, Project, SetupLine } from "./project.ts";

type Edges = ReadonlyMap<string, ReadonlySet<string>>;

export function uniqueLines<Line extends PlanLine>(lines: readonly Line[]): Line[] {
  return lines.filter((line, index) => lines.findIndex(({ command }) => command === line.command) === index);
}

export function linesNotIn(lines: readonly PlanLine[], others: readonly PlanLine[]): PlanLine[] {
  return lines.filter((line) => !others.some(({ command }) => command === line.command));
}

function setupLines(one: Detected, found: readonly Detected[]): SetupLine[] {
  if (!one.setup) return [];
  // The members of a workspace share the root's line.
  const sharing = found.filter(({ setup }) => setup === one.setup);
  const line = { command: one.setup, fallbacks: one.fallbacks ?? [], source: (sharing[0] ?? one).manifest };
  return [one.isSetupOptional ? { ...line, isOptional: true } : line];
}

function projectOf(
  own: readonly Detected[],
  found: readonly Detected[],
  isImported: boolean,
): Omit<Project, "name" | "folder" | "dependsOn"> {
  const lines = (pick: (one: Detected) => string[] | string | undefined): PlanLine[] =>
    uniqueLines(own.flatMap((one) => [pick(one) ?? []].flat().map((command) => ({ command, source: one.manifest }))));
  const build = lines((one) => [...(one.requiredBuild ?? []), ...((isImported && one.exportedBuild) || [])]);
  const spare = linesNotIn(
    lines((one) => one.build),
    build,
  );
  return {
    setup: own.flatMap((one) => setupLines(one, found)),
    build,
    installBuild: linesNotIn(
      lines((one) => one.installBuild),
      build,
    ),
    checks: linesNotIn(
      lines((one) => one.commands),
      build,
    ),
    alternatives: spare.map((line) => ({ build: [...build, line] })),
    testFile: own.find(({ testFile }) => testFile)?.testFile,
    format: lines((one) => one.format)[0],
  };
}

/** Each folder after those that it needs. An edge that would close a cycle is left out, and the later ones first. */
function buildOrder(folders: readonly string[], edgesByRank: readonly Edges[]): string[] {
  const kept = new Map(folders.map((folder): [string, string[]] => [folder, []]));
  const needsOf = (folder: string): string[] => kept.get(folder) ?? [];
  for (const [folder, needs] of edgesByRank.flatMap((edges) => [...edges])) {
    for (const need of needs) {
      const isNew = kept.has(need) && need !== folder && !needsOf(folder).includes(need);
      if (isNew && !reachable(need, needsOf).has(folder)) needsOf(folder).push(need);
    }
  }
  const sorted = inOrder(folders, needsOf);
  return "order" in sorted ? sorted.order : [...folders];
}

/** Joins what the languages found in each folder into one project, and orders the projects for building. */
export function assemble(found: readonly Detected[], names: ReadonlyMap<string, string>, undeclared: Edges): Project[] {
  const folders = [...names.keys()];
  const inFolder = (folder: string): Detected[] => found.filter((one) => one.folder === folder);
  const declared = (pick: (one: Detected) => string[] | undefined): Edges =>
    new Map(folders.map((folder) => [folder, new Set(inFolder(folder).flatMap((one) => pick(one) ?? []))]));
  const loads = [declared((one) => one.needs), declared((one) => one.devNeeds), undeclared];
  const all = [...loads, declared((one) => one.covers)];
  const targetsOf = (folder: string, edges: readonly Edges[]): string[] =>
    [...new Set(edges.flatMap((some) => [...(some.get(folder) ?? [])]))].filter((other) => other !== folder);
  const imported = new Set(folders.flatMap((folder) => targetsOf(folder, loads)));

  const rootFormat = projectOf(inFolder(""), found, false).format;
  return buildOrder(folders, all).map((folder) => {
    const project = projectOf(inFolder(folder), found, imported.has(folder));
    const dependsOn = targetsOf(folder, all).flatMap((other) => names.get(other) ?? []);
    return { name: names.get(folder) ?? folder, folder, ...project, format: project.format ?? rootFormat, dependsOn };
  });
}
