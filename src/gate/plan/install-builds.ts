import type { Files } from "../../platform/git/tree.ts";
import { asFolder, folderAround, folderOf, inFolder } from "../languages/folders.ts";
import { readManifest, wholeScript } from "../languages/node/manifest.ts";
import { chainedCommands, unquoted } from "../languages/shell-words.ts";
import { linesNotIn, uniqueLines } from "./assemble.ts";
import { spreadOverProjects } from "./fan-out.ts";
import type { PlanLine, Project } from "./project.ts";

const BUILDS =
  /(?:^|[\s:/_-])(?:build|compile|generate|codegen|gen|tsc|tsup|rollup|esbuild|babel|protoc|prepare|build_ext)(?![\w/-])|^make$/;
const INSTALLS_OR_STARTS = /\b(?:install|docker|apt|apt-get|ci|sync|rebuild|up|start|serve)\b/;

/** The parts of a configured set-up that build or generate, each from the root. */
export function buildingParts({ command, source }: PlanLine): PlanLine[] {
  const lines: PlanLine[] = [];
  let folder = "";
  for (const part of command.split("\n").flatMap((line) => chainedCommands(line) ?? [])) {
    if (part.startsWith("cd ")) folder = asFolder(folder + unquoted(part.slice(3).trim()));
    else if (BUILDS.test(part) && !INSTALLS_OR_STARTS.test(part))
      lines.push({ command: inFolder(folder, part), source });
  }
  return lines;
}

/** What is built at the root can be made from any project's files, and be loaded by any. */
export function tieToRoot(projects: Project[]): void {
  projects.sort((a, b) => Number(a.folder !== "") - Number(b.folder !== ""));
  const members = projects.filter(({ folder }) => folder);
  for (const project of projects) {
    const others = project.folder ? projects.filter(({ folder }) => !folder) : members;
    project.dependsOn = [...new Set([...project.dependsOn, ...others.map(({ name }) => name)])];
  }
}

async function looksLikeBuild({ command }: PlanLine, files: Files): Promise<boolean> {
  const [, script] = / run (\S+)$/.exec(command) ?? [];
  const manifest = await readManifest(files);
  return BUILDS.test(script && manifest ? wholeScript(script, manifest) : command);
}

/** Gives each line of the root's `installBuild` to the projects that it builds. */
export async function shareOutInstallBuilds(projects: Project[], files: Files): Promise<void> {
  const root = projects.find(({ folder }) => !folder);
  if (!root || projects.length === 1) return;
  const lines = root.installBuild ?? [];
  const folders = projects.map(({ folder }) => folder);
  root.installBuild = [];
  for (const line of lines) {
    const spread = await spreadOverProjects(line.command, "", { projects }, files);
    const owner = folderAround(folderOf(line.command), folders);
    for (const project of projects) {
      const whole = project.folder === owner ? [line.command] : [];
      const share = (spread ? (spread.get(project.name) ?? []) : whole).map((command) => ({ ...line, command }));
      project.installBuild = linesNotIn(uniqueLines([...(project.installBuild ?? []), ...share]), project.build);
    }
  }
  const builds = await Promise.all(root.installBuild.map((line) => looksLikeBuild(line, files)));
  if (builds.includes(true)) tieToRoot(projects);
}
