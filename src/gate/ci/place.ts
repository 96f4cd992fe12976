import type { Files } from "../../platform/git/tree.ts";
import { folderOf } from "../languages/folders.ts";
import { spreadOverProjects } from "../plan/fan-out.ts";
import type { PlanLine, Project, ProjectPlan } from "../plan/project.ts";
import { readCalledCommands } from "./called.ts";
import { kindOf } from "./kinds.ts";
import { findRefusal } from "./refusals.ts";
import type { SortedCommand } from "./sort-steps.ts";

/** A command of CI, as one project runs it. */
export interface PlacedCommand extends SortedCommand {
  /** The project's name. */
  project: string;
  /** The command of the workflow that it came from. */
  written: SortedCommand;
  /** Whether it is one member's part of a workspace-wide command. */
  isShare: boolean;
}

const MANIFEST =
  /^(?:package\.json|pyproject\.toml|setup\.py|requirements\.txt|manage\.py|go\.mod|Cargo\.toml|pom\.xml|build\.gradle(?:\.kts)?|Gemfile|composer\.json|mix\.exs|deno\.jsonc?|Makefile|[^/]+\.(?:sln|csproj))$/;

export function isConfigured({ source }: PlanLine): boolean {
  return source.startsWith("gate.");
}

/** A line's command, without the `cd` that leads to its folder. */
export function splitLine(command: string): { folder: string; text: string } {
  return { folder: folderOf(command), text: command.replace(/^cd (?:'[^']*'|[^\s;&|]+) *&& */, "") };
}

export function projectAround(projects: readonly Project[], folder: string): Project | undefined {
  const around = projects.filter((project) => folder.startsWith(project.folder));
  return around.sort((a, b) => b.folder.length - a.folder.length)[0];
}

/** A project for a folder in which CI runs something, unless the folder is only a part of a known project. */
export function missedProject(projects: readonly Project[], folder: string, files: Files): Project | undefined {
  const around = projectAround(projects, folder);
  const inside = files.paths.filter((path) => path.startsWith(folder)).map((path) => path.slice(folder.length));
  const manifests = inside.filter((name) => MANIFEST.test(name));
  if (around && (around.folder === folder || manifests.length === 0)) return undefined;
  // A web client inside a Go or Python application does not load that application.
  const usesOuter = around && manifests.some((name) => files.paths.includes(around.folder + name));
  const plainName = folder.slice(0, -1) || ".";
  const name = projects.some((project) => project.name === plainName) ? `./${folder}` : plainName;
  return { name, folder, setup: [], build: [], checks: [], dependsOn: usesOuter ? [around.name] : [] };
}

/** The projects that run a command: each member for a workspace-wide one, and else the project around its folder. */
export async function placeCommand(command: SortedCommand, plan: ProjectPlan, files: Files): Promise<PlacedCommand[]> {
  const spread = command.isBlock ? undefined : await spreadOverProjects(command.text, command.folder, plan, files);
  if (!spread) {
    const around = projectAround(plan.projects, command.folder);
    return around ? [{ ...command, project: around.name, written: command, isShare: false }] : [];
  }
  const shares = [...spread].flatMap(([project, lines]) => lines.map((line) => ({ project, ...splitLine(line) })));
  return Promise.all(
    shares.map((share) => sortShare({ ...command, ...share, written: command, isShare: true }, files)),
  );
}

/** One workspace-wide command may hold builds, linters and tests, and a member's script may do what no gate may. */
async function sortShare(share: PlacedCommand, files: Files): Promise<PlacedCommand> {
  const { folder, text } = share;
  const called = await readCalledCommands(files, folder, text);
  const kind = kindOf(text, called);
  return {
    ...share,
    called,
    kind: kind === "other" ? share.kind : kind,
    refusal: await findRefusal(files, folder, text),
  };
}
