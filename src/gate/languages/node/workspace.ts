import type { Files } from "../../../platform/git/tree.ts";
import { inFolder } from "../folders.ts";
import type { Member, Workspace } from "../language.ts";
import { bundlesApplication, hasBuiltEntry, installBuilds, outputScript, testsLoadBuild } from "./builds.ts";
import { endsByItself, formatScript } from "./checks.ts";
import { readManifest } from "./manifest.ts";
import { installation, packageManagerOf, runScript } from "./package-manager.ts";
import { type Package, packagesChosenBy, packagesNamedIn, readPackages } from "./packages.ts";
import { type NodeWorkspace, runInPackage, type ScriptRun, scriptsOf, spreadCommand } from "./spread.ts";
import { findTaskTool } from "./task-tools.ts";
import { workspaceChecks } from "./workspace-checks.ts";

const BUILD_SCRIPT = /^(?:build|compile|generate|codegen)\b/;

/** The tasks that turbo or nx runs before the checks: `^build` in a member's dependencies, and `build` in itself. */
function tasksBefore(checks: ScriptRun[], { packages, tool }: NodeWorkspace): string[] {
  const tasks = checks.flatMap(({ folder, script = "" }) => {
    const one = packages.find((other) => other.folder === folder);
    return (one && tool?.taskOf(one, script)?.dependsOn) ?? [];
  });
  return [...new Set(tasks)].filter((task) => !checks.some(({ script }) => script === task.replace("^", "")));
}

async function buildsOf(
  one: Package,
  workspace: NodeWorkspace,
  runs: ScriptRun[],
): Promise<Pick<Member, "requiredBuild" | "exportedBuild" | "build">> {
  const { manifest, files, folder } = one;
  const { tool } = workspace;
  const scripts = scriptsOf(one, workspace);
  const lines = async (names: (string | undefined)[]): Promise<string[]> => {
    const kept: string[] = [];
    for (const name of scripts.filter((script) => names.includes(script))) {
      if (!endsByItself(manifest.scripts[name] ?? name) || (await bundlesApplication(name, manifest, files))) continue;
      kept.push(tool?.taskOf(one, name) ? tool.build(one, name) : runInPackage(one, name, workspace));
    }
    return kept;
  };
  const isBuiltByTask = !manifest.scripts.build && scripts.includes("build") && (await hasBuiltEntry(manifest, files));
  const output = isBuiltByTask ? "build" : await outputScript(manifest, files);
  const own = runs.filter((run) => run.folder === folder);
  const loadsOutput = output !== undefined && (await testsLoadBuild(manifest, files, own.length > 0));
  const named = own.map(({ script = "" }) => script).filter((script) => BUILD_SCRIPT.test(script));
  const forDependents = tasksBefore(runs, workspace).filter((task) => task.startsWith("^"));
  // `web#test` may need `db#generate`, which turbo then runs in that package.
  const byName = tasksBefore(runs, workspace).filter((task) => task.startsWith(`${one.name}#`));
  const canBuild = scripts.includes("build") && endsByItself(manifest.scripts.build ?? "build");
  return {
    requiredBuild: await lines([...named, ...tasksBefore(own, workspace), loadsOutput ? output : undefined]),
    exportedBuild: await lines([output, ...[...forDependents, ...byName].map((task) => task.replace(/^\^|.*#/, ""))]),
    build: canBuild ? runInPackage(one, "build", workspace) : undefined,
  };
}

function dependenciesOf({ manifest, folder, nx }: Package, all: Package[]): Pick<Member, "needs" | "devNeeds"> {
  const folders = (table: Record<string, string>): string[] =>
    packagesNamedIn(table, folder, all).map((one) => one.folder);
  const implicit = nx?.implicitDependencies.filter((name) => !name.startsWith("!")) ?? [];
  return {
    needs: folders({ ...manifest.optionalDependencies, ...manifest.dependencies }),
    devNeeds: [
      ...folders({ ...manifest.peerDependencies, ...manifest.devDependencies }),
      ...implicit.flatMap((name) => packagesChosenBy(name, all)).map((one) => one.folder),
    ],
  };
}

async function memberOf(one: Package, root: Package, workspace: NodeWorkspace, runs: ScriptRun[]): Promise<Member> {
  const { name, folder, manifest, files } = one;
  const { manager, packages } = workspace;
  const format = formatScript({
    ...manifest,
    devDependencies: { ...root.manifest.devDependencies, ...manifest.devDependencies },
  });
  const checks = runs.filter((run) => run.folder === folder && !BUILD_SCRIPT.test(run.script ?? ""));
  const usesBunTest = checks.length > 0 && /\bbun test\b/.test(manifest.scripts.test ?? "");
  return {
    ...installation(manager),
    ...(await buildsOf(one, workspace, runs)),
    ...dependenciesOf(one, [root, ...packages]),
    name,
    folder,
    manifest: folder + (files.paths.includes("package.json") ? "package.json" : "project.json"),
    packageName: manifest.name || undefined,
    commands: checks.map(({ command }) => command),
    installBuild: installBuilds(manifest, manager).map((command) => inFolder(folder, command)),
    format: format && inFolder(folder, runScript(manager, format)),
    testFile: usesBunTest ? "bun test ./{file}" : undefined,
  };
}

/** npm, pnpm, Yarn and Bun workspaces, and the projects of nx. */
export async function findWorkspace(files: Files): Promise<Workspace | undefined> {
  const manifest = await readManifest(files);
  const packages = manifest ? await readPackages(files, manifest) : [];
  if (!manifest || packages.length === 0) return undefined;
  const manager = await packageManagerOf(files, manifest);
  const tool = await findTaskTool(files, manifest, manager, packages);
  const workspace: NodeWorkspace = { root: manifest, manager, packages, tool };
  const runs = await workspaceChecks(workspace, files);
  const ownPaths = files.paths.filter((path) => !packages.some(({ folder }) => path.startsWith(folder)));
  const rootPackage: Package = {
    name: "",
    folder: "",
    manifest,
    files: { paths: ownPaths, read: (path) => files.read(path) },
  };

  const root = await memberOf(rootPackage, rootPackage, { ...workspace, tool: undefined }, runs);
  const members = await Promise.all(packages.map((one) => memberOf(one, rootPackage, workspace, runs)));
  if (root.commands.length > 0) root.covers = packages.map(({ folder }) => folder);
  // The root's build is a library's only if the root has an entry, or if members have no build of their own.
  if (!(await hasBuiltEntry(manifest, files))) root.exportedBuild = [];
  for (const [index, member] of members.entries()) {
    const one = packages[index];
    if (!one || !root.build || member.exportedBuild?.length || !(await hasBuiltEntry(one.manifest, one.files)))
      continue;
    if (spreadCommand(root.build, workspace)?.every(({ script }) => script)) continue;
    root.exportedBuild = [root.build];
    root.covers = packages.map(({ folder }) => folder);
    member.needs.push("");
  }
  return { members: [root, ...members], spread: (command) => spreadCommand(command, workspace), taskRunner: tool };
}
