import type { Tree } from "../platform/git/tree.ts";
import { reachable } from "../util/graph.ts";
import type { Project } from "./plan/project.ts";
import { isTestFile } from "./test-files.ts";

/** Files beside a workspace's members that no member reads. */
const INERT = /\.(?:md|rst|adoc)$|^(?:\.github|\.changeset|\.vscode|docs)\/|^(?:LICENSE|NOTICE|AUTHORS)/i;

const encloses = (outer: Project, inner: Project): boolean => inner.folder.startsWith(outer.folder);

/** The deepest projects around a path. There are several where languages share a folder. */
export function ownersOf(projects: readonly Project[], path: string): Project[] {
  const around = projects.filter(({ folder }) => path.startsWith(folder));
  const depth = Math.max(...around.map(({ folder }) => folder.length));
  return around.filter(({ folder }) => folder.length === depth);
}

/** The projects that read a path. A file beside a workspace's members, such as a lockfile, is read by them all. */
function readersOf(projects: readonly Project[], path: string): Project[] {
  const owners = ownersOf(projects, path);
  if (INERT.test(path) || (isTestFile(path) && owners.some(({ checks }) => checks.length > 0))) return owners;
  if (owners.length === 0) return [...projects];
  return projects.filter((project) => owners.some((owner) => encloses(owner, project)));
}

function dependenciesOf(projects: readonly Project[], project: Project): Set<Project> {
  return reachable(project, ({ dependsOn }) => projects.filter(({ name }) => dependsOn.includes(name)));
}

/** The projects whose checks a change to these paths can alter, in the plan's order. */
export function affectedBy(projects: readonly Project[], paths: readonly string[]): Project[] {
  const readers = new Set(paths.flatMap((path) => readersOf(projects, path)));
  const usesReader = (project: Project): boolean =>
    [...dependenciesOf(projects, project)].some((dependency) => readers.has(dependency));
  return projects.filter((project) => readers.has(project) || usesReader(project));
}

/** The projects that must be built before this one's tests run, in the plan's order. */
export function neededBy(projects: readonly Project[], project: Project): Project[] {
  const dependencies = dependenciesOf(projects, project);
  return projects.filter((other) => dependencies.has(other) || encloses(other, project));
}

/** Whether a change to these paths can alter what the project's build makes. Other projects' tests cannot. */
export function feedsBuild(projects: readonly Project[], project: Project, paths: readonly string[]): boolean {
  if (paths.some((path) => path.startsWith(project.folder))) return true;
  const sources = paths.filter((path) => !isTestFile(path));
  return affectedBy(projects, sources).includes(project);
}

export function changedPaths(before: Tree, after: Tree): string[] {
  const differs = (path: string): boolean => {
    const old = before.entry(path);
    const now = after.entry(path);
    return old?.id !== now?.id || old?.mode !== now?.mode;
  };
  const removed = before.paths.filter((path) => !after.entry(path));
  return [...after.paths.filter(differs), ...removed];
}
