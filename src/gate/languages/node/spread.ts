import { inFolder } from "../folders.ts";
import type { MemberCommand } from "../language.ts";
import { chainedCommands, unquoted } from "../shell-words.ts";
import { type FanOut, parseFanOut } from "./fan-out-command.ts";
import type { Manifest } from "./manifest.ts";
import { type PackageManager, runPart, runScript } from "./package-manager.ts";
import { type Package, packagesChosenBy } from "./packages.ts";
import type { TaskTool } from "./task-tools.ts";

const VARIABLES = /^(?:cross-env )?((?:\w+=(?:"[^"]*"|'[^']*'|\S*) )*)/;
const CALLS_SCRIPT =
  /^(?:npm|pnpm|yarn|bun(?= run))(?: --silent| -s)?(?: run(?:-script)?)?(?: --silent| -s)? ([^\s-]\S*)(?: --(?= ))?(.*)$/;

export interface NodeWorkspace {
  root: Manifest;
  manager: PackageManager;
  packages: Package[];
  tool: TaskTool | undefined;
}

export interface ScriptRun extends MemberCommand {
  /** Absent for a part of a root script that stays at the root. */
  script?: string;
}

export function scriptsOf(one: Package, { tool }: NodeWorkspace): string[] {
  return [...new Set([...Object.keys(one.manifest.scripts), ...(tool?.extraTasks(one) ?? [])])];
}

/** The command that runs a member's script, through turbo or nx where that knows the script. */
export function runInPackage(
  one: Package,
  script: string,
  { manager, tool }: NodeWorkspace,
  args: string[] = [],
): string {
  if (!tool?.taskOf(one, script)) return inFolder(one.folder, runScript(manager, script, args));
  return /^(?:build|compile)\b/.test(script) && args.length === 0
    ? tool.build(one, script)
    : tool.check(one, script, args);
}

function withVariables(variables: string, command: string): string {
  return command.replace(/^(?:(?:cd|export) [^&]+&& )?/, (start) => start + variables);
}

function runsOf({ scripts, filters, excluded, args }: FanOut, workspace: NodeWorkspace): ScriptRun[] | undefined {
  const { packages, tool } = workspace;
  const chosen = filters.map((filter) => packagesChosenBy(filter, packages));
  // A filter that is not understood must not pass for one that chooses nothing.
  if (chosen.some(({ length }) => length === 0)) return undefined;
  const left = excluded.flatMap((filter) => packagesChosenBy(filter, packages));
  const members = packages.filter(
    (one) => (filters.length === 0 || chosen.flat().includes(one)) && !left.includes(one),
  );
  return scripts.flatMap((wanted) => {
    const [, prefix] = /^\/\^([\w:-]+)(?:\.\*)?\/$/.exec(wanted) ?? [];
    const isWanted = (script: string): boolean => (prefix ? script.startsWith(prefix) : script === wanted);
    const runs = members.flatMap((one) =>
      scriptsOf(one, workspace)
        .filter(isWanted)
        .map(
          (script): ScriptRun => ({ folder: one.folder, script, command: runInPackage(one, script, workspace, args) }),
        ),
    );
    const atRoot = filters.length === 0 ? tool?.rootTask(wanted) : undefined;
    return atRoot ? [...runs, { folder: "", script: wanted, command: atRoot }] : runs;
  });
}

function spreadScript(command: string, workspace: NodeWorkspace, open: string[]): ScriptRun[] | undefined {
  const { root, manager } = workspace;
  const [, written = "", args = ""] = CALLS_SCRIPT.exec(command) ?? [];
  const name = unquoted(written);
  if (!Object.hasOwn(root.scripts, name) || open.includes(name)) return undefined;
  const hooks = (hook: string): string[] => (manager.isBerry ? [] : [root.scripts[hook + name] ?? ""]);
  const bodies = [...hooks("pre"), root.scripts[name] + args, ...hooks("post")].filter(Boolean);
  return spreadCommand(bodies.join(" && "), workspace, [...open, name]);
}

function spreadPart(part: string, workspace: NodeWorkspace, open: string[]): ScriptRun[] | undefined {
  const [prefix = "", variables = ""] = VARIABLES.exec(part) ?? [];
  const command = part.slice(prefix.length);
  const fanOut = parseFanOut(command);
  const runs = fanOut ? runsOf(fanOut, workspace) : spreadScript(command, workspace, open);
  return runs?.map((run) => ({ ...run, command: withVariables(variables, run.command) }));
}

/** What a command at the root comes down to for each member. Undefined if no part of it fans out. */
export function spreadCommand(command: string, workspace: NodeWorkspace, open: string[] = []): ScriptRun[] | undefined {
  const parts = chainedCommands(command);
  // The parts after such a part need its shell.
  if (!parts || parts.some((part) => /^(?:cd|export|source|set|\.) /.test(part))) return undefined;
  const spread = parts.map((part) => spreadPart(part, workspace, open));
  if (spread.every((runs) => runs === undefined)) return undefined;
  const atRoot = (part: string): ScriptRun => ({
    folder: "",
    command: open.length > 0 ? runPart(workspace.manager, part) : part,
  });
  return parts.flatMap((part, index) => spread[index] ?? [atRoot(part)]);
}
