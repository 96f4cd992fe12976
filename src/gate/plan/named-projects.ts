import type { Config } from "../../core/config/schema.ts";
import { ConfigError } from "../../core/config/yaml-file.ts";
import type { Files } from "../../platform/git/tree.ts";
import { nearest } from "../../util/nearest.ts";
import { asFolder } from "../languages/folders.ts";
import { type Detected, detectIn } from "./detected.ts";
import { chooseChecks } from "./survey.ts";

/** An entry of `gate.projects`. */
export type NamedProject = NonNullable<Config["gate"]["projects"]>[number];

/** Adds what the manifests show in the folders of `gate.projects` that were not found by themselves. */
export async function withNamedFolders(
  found: Detected[],
  projects: readonly NamedProject[],
  files: Files,
): Promise<Detected[]> {
  const all = [...found];
  const folders = projects.map(({ folder }) => asFolder(folder));
  for (const [index, folder] of folders.entries()) {
    if (folders.indexOf(folder) !== index)
      throw new ConfigError(`gate.projects names the folder ${folder || "."} twice.`, "Join the two entries.");
    if (folder && !files.paths.some((path) => path.startsWith(folder))) {
      const similar = nearest(folder, [...new Set(found.map((one) => one.folder))].filter(Boolean));
      const remedy = `Write the folder from the repository's root${similar ? `, such as ${similar}` : ""}.`;
      throw new ConfigError(`gate.projects names the folder ${folder}, in which git has no files.`, remedy);
    }
    if (all.some((one) => one.folder === folder)) continue;
    const here = await chooseChecks(folder, await detectIn(folder, files), files);
    const isNew = (one: Detected): boolean => !all.some((other) => other.folder === one.folder);
    all.push(...here.filter(isNew), { name: "", folder, manifest: "gate.projects", commands: [], needs: [] });
  }
  return all;
}

/** The name of each folder's project: the setting's, the package's, or else the folder. */
export function nameProjects(found: readonly Detected[], projects: readonly NamedProject[]): Map<string, string> {
  const folders = [...new Set(["", ...found.map(({ folder }) => folder)])];
  const wanted = folders.map((folder) => (folder ? found.find((one) => one.folder === folder && one.name)?.name : "."));
  const names = new Map<string, string>();
  for (const [index, folder] of folders.entries()) {
    const name = wanted[index];
    const isTaken = wanted.filter((other) => other === name).length > 1 || folders.includes(`${name}/`);
    names.set(folder, name && !isTaken ? name : folder.slice(0, -1) || ".");
  }
  for (const { folder, name } of projects) if (name) names.set(asFolder(folder), name);
  const repeated = [...names.values()].find((name, index, all) => all.indexOf(name) !== index);
  if (repeated)
    throw new ConfigError(`Two projects have the name ${repeated}.`, "Give one another name in gate.projects.");
  return names;
}

/** For each entry that has `dependsOn`, the folders of the projects that it names. */
export function namedDependencies(
  projects: readonly NamedProject[],
  names: ReadonlyMap<string, string>,
): Map<string, string[]> {
  const folderOf = (written: string): string => {
    const folder = [...names].find(([, name]) => name === written)?.[0] ?? asFolder(written);
    if (names.has(folder)) return folder;
    const remedy = `Did you mean ${nearest(written, [...names.values()])}? Name a project, or add its folder to gate.projects.`;
    throw new ConfigError(`dependsOn in gate.projects names ${written}, which is no project.`, remedy);
  };
  const entries = projects.filter(({ dependsOn }) => dependsOn);
  return new Map(entries.map(({ folder, dependsOn = [] }) => [asFolder(folder), dependsOn.map(folderOf)]));
}
