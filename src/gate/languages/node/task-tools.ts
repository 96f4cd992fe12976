import { z } from "zod";
import type { Files } from "../../../platform/git/tree.ts";
import { quote } from "../../../platform/shell/quote.ts";
import { parseJson } from "../../../util/json.ts";
import type { TaskRunner } from "../../plan/project.ts";
import { parseCommentedJson } from "../commented-json.ts";
import type { Manifest } from "./manifest.ts";
import { type PackageManager, runProgram } from "./package-manager.ts";
import { type Package, type Task, taskSchema } from "./packages.ts";

/** turbo or nx, where it runs the members' scripts. */
export interface TaskTool extends TaskRunner {
  /** Undefined if the tool does not know the script. */
  taskOf(one: Package, script: string): Task | undefined;
  /** The tasks that are no scripts of the package. */
  extraTasks(one: Package): string[];
  /** The command for the root's own share in a task, if it has one. */
  rootTask(script: string): string | undefined;
  /** Runs a task after those that it needs, all from the cache where that is safe. */
  build(one: Package, script: string): string;
  /** Runs only this task, and never from the cache. */
  check(one: Package, script: string, args?: string[]): string;
}

const tasks = z.record(z.string(), taskSchema).catch({});
const turboSchema = z.object({ tasks, pipeline: tasks });
const nxSchema = z.object({ targetDefaults: tasks, plugins: z.array(z.unknown()).catch([]) });
const turboGraph = z.object({ tasks: z.array(z.object({ package: z.string(), dependencies: z.array(z.string()) })) });
const nxGraph = z.object({
  graph: z.object({ dependencies: z.record(z.string(), z.array(z.object({ target: z.string() }))) }),
});

/** Package managers print lines of their own around a program's output. */
function jsonIn(stdout: string): unknown {
  return parseJson(stdout.slice(stdout.search(/^\{/m), stdout.lastIndexOf("}") + 1));
}

/** A task that declares no outputs restores nothing from the cache, so a hit would leave another tree's build. */
function restoresOutput(task: Task | undefined): boolean {
  return (task?.outputs?.length ?? 0) > 0;
}

function passing(args: string[] = []): string {
  return args.length > 0 ? ` -- ${args.join(" ")}` : "";
}

async function readTurboTasks(files: Files): Promise<Record<string, Task> | undefined> {
  const text = (await files.read("turbo.json")) ?? (await files.read("turbo.jsonc"));
  const settings = turboSchema.safeParse(parseCommentedJson(text)).data;
  return settings && { ...settings.pipeline, ...settings.tasks };
}

async function turbo(files: Files, manager: PackageManager, packages: Package[]): Promise<TaskTool | undefined> {
  const shared = await readTurboTasks(files);
  if (!shared) return undefined;
  const own = new Map(await Promise.all(packages.map(async (one) => [one, await readTurboTasks(one.files)] as const)));
  const program = `TURBO_TELEMETRY_DISABLED=1 ${runProgram(manager, "turbo")} run`;
  // By default, turbo shares its cache with the checkout that a worktree belongs to.
  const run = (script: string, name: string): string =>
    `${program} ${quote(script)} --filter=${quote(name)} --cache-dir=node_modules/.cache/turbo`;
  const taskOf: TaskTool["taskOf"] = (one, script) => {
    const inherited = shared[`${one.name}#${script}`] ?? shared[script];
    const overridden = own.get(one)?.[script];
    return one.manifest.name && (inherited || overridden) ? { ...inherited, ...overridden } : undefined;
  };
  const graphTasks = Object.keys(shared).filter((name) => /^(?:build|test)[\w:-]*$/.test(name));
  return {
    name: "turbo",
    withoutCache: { TURBO_FORCE: "true" },
    taskOf,
    extraTasks: () => [],
    rootTask: (script) => (shared[`//#${script}`] ? `${run(script, "//")} --only --force` : undefined),
    build: (one, script) => run(script, one.name) + (restoresOutput(taskOf(one, script)) ? "" : " --force"),
    check: (one, script, args) => `${run(script, one.name)} --only --force${passing(args)}`,
    graphCommand: `${program} ${graphTasks.join(" ")} --dry=json --cache-dir=node_modules/.cache/turbo`,
    parseGraph(stdout) {
      const listed = turboGraph.safeParse(jsonIn(stdout)).data?.tasks;
      if (!listed) return undefined;
      const graph = new Map<string, string[]>();
      for (const { package: name, dependencies } of listed.filter((task) => task.package !== "//")) {
        const needed = dependencies
          .map((id) => id.replace(/#.*/, ""))
          .filter((other) => other !== name && other !== "//");
        graph.set(name, [...new Set([...(graph.get(name) ?? []), ...needed])]);
      }
      return graph;
    },
  };
}

async function nx(files: Files, manager: PackageManager, range: string): Promise<TaskTool | undefined> {
  const settings = nxSchema.safeParse(parseCommentedJson(await files.read("nx.json"))).data;
  if (!settings) return undefined;
  const places = "NX_CACHE_DIRECTORY=node_modules/.cache/nx NX_WORKSPACE_DATA_DIRECTORY=node_modules/.cache/nx-data";
  const program = `NX_DAEMON=false NX_NO_CLOUD=true ${places} ${runProgram(manager, "nx")}`;
  const run = (one: Package, script: string): string => `${program} run ${quote(`${one.name}:${script}`)}`;
  // An older nx would hand this option to the tests.
  const alone = Number(/\d+/.exec(range)?.[0] ?? 20) >= 20 ? " --exclude-task-dependencies" : "";
  const plugins = JSON.stringify(settings.plugins);
  const infersTests = ({ files: { paths } }: Package): boolean =>
    (plugins.includes("@nx/jest") && paths.some((path) => /^jest\.config\.\w+$/.test(path))) ||
    (plugins.includes("@nx/vite") &&
      paths.some((path) => /^vite(?:st)?\.config\.\w+$/.test(path)) &&
      paths.some((path) => /\.(?:test|spec)\./.test(path)));
  const infersBuild = ({ files: { paths }, manifest }: Package): boolean =>
    plugins.includes("@nx/js/typescript") &&
    plugins.includes('"build"') &&
    paths.includes("tsconfig.lib.json") &&
    manifest.main.includes("dist/");
  const taskOf: TaskTool["taskOf"] = (one, script) => ({
    ...settings.targetDefaults[script],
    ...one.nx?.targets[script],
  });
  return {
    name: "nx",
    withoutCache: { NX_SKIP_NX_CACHE: "true" },
    taskOf,
    extraTasks: (one) => [
      ...Object.keys(one.nx?.targets ?? {}),
      ...(infersTests(one) ? ["test"] : []),
      ...(infersBuild(one) ? ["build"] : []),
    ],
    rootTask: () => undefined,
    build: (one, script) => run(one, script) + (restoresOutput(taskOf(one, script)) ? "" : " --skip-nx-cache"),
    check: (one, script, args) => `${run(one, script)} --skip-nx-cache${alone}${passing(args)}`,
    graphCommand: `${program} graph --file=stdout`,
    parseGraph(stdout) {
      const edges = nxGraph.safeParse(jsonIn(stdout)).data?.graph.dependencies;
      if (!edges) return undefined;
      const isProject = (name: string): boolean => Object.hasOwn(edges, name);
      return new Map(
        Object.entries(edges).map(([name, all]) => [name, all.map(({ target }) => target).filter(isProject)]),
      );
    },
  };
}

/** A tool is in charge if the root both configures and installs it. */
export async function findTaskTool(
  files: Files,
  root: Manifest,
  manager: PackageManager,
  packages: Package[],
): Promise<TaskTool | undefined> {
  const installed = { ...root.dependencies, ...root.devDependencies };
  const found = installed.turbo ? await turbo(files, manager, packages) : undefined;
  return found ?? (installed.nx ? nx(files, manager, installed.nx) : undefined);
}
