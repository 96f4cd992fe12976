import type { Files } from "../../../platform/git/tree.ts";
import { inFolder } from "../folders.ts";
import { checkScripts, doesSomething, endsByItself, onlyReads, runTests, testScript } from "./checks.ts";
import { wholeScript } from "./manifest.ts";
import { runScript } from "./package-manager.ts";
import type { Package } from "./packages.ts";
import { type NodeWorkspace, runInPackage, type ScriptRun, scriptsOf, spreadCommand } from "./spread.ts";

const TEST_FILE = /\.(?:test|spec)\.[cm]?[jt]sx?$|(?:^|\/)(?:tests?|__tests__)\/.*\.[cm]?[jt]sx?$/;
const CHECK = /\b(?:\w*lint|prettier|biome|oxfmt|knip|sherif|format|type-?check|noEmit|test|vitest|jest|mocha|ava)\b/;

function packageAt(folder: string, { packages }: NodeWorkspace): Package | undefined {
  return packages.find((one) => one.folder === folder);
}

/** The body of a run's script. A task of nx has none, so its name stands in. */
function scriptText({ folder, script, command }: ScriptRun, workspace: NodeWorkspace): string {
  return script ? (packageAt(folder, workspace)?.manifest.scripts[script] ?? script) : command;
}

/** The runs of a root script, or undefined if it must run whole. */
function spreadRootScript(name: string, workspace: NodeWorkspace): ScriptRun[] | undefined {
  const runs = spreadCommand(runScript(workspace.manager, name), workspace);
  // Any other part may prepare what the members' scripts need.
  const isCheck = ({ script, command }: ScriptRun): boolean => script !== undefined || CHECK.test(command);
  return runs?.length && runs.every(isCheck) ? runs : undefined;
}

function ownTests(one: Package, workspace: NodeWorkspace): ScriptRun[] {
  const { folder, manifest } = one;
  const isTask = !manifest.scripts.test && scriptsOf(one, workspace).includes("test");
  const script = isTask ? "test" : testScript(manifest);
  if (!script) return [];
  if (isTask || endsByItself(manifest.scripts[script]))
    return [{ folder, script, command: runInPackage(one, script, workspace) }];
  return [{ folder, script, command: inFolder(folder, runTests(workspace.manager, manifest, script)) }];
}

/** Whether the root has tests of its own, and nothing shows that its runner also enters the members. */
async function testsOnlyRoot(script: string, workspace: NodeWorkspace, files: Files): Promise<boolean> {
  const { root, packages } = workspace;
  const own = files.paths.filter((path) => !packages.some(({ folder }) => path.startsWith(folder)));
  const command = wholeScript(script, root);
  const tops = packages.map(({ folder }) => folder.replace(/\/.*/, "/"));
  if (!own.some((path) => TEST_FILE.test(path)) || tops.some((top) => command.includes(top))) return false;
  if (!/\b(?:vitest|jest)\b/.test(command)) return true;
  // These search the whole repository, unless their settings say where to look.
  const settings = await Promise.all(
    own.filter((path) => /^(?:vitest|vite|jest)\.[\w.]+$/.test(path)).map((path) => files.read(path)),
  );
  return (
    /\b(?:include|roots|testMatch|dir)\b/.test(settings.join()) && !/\b(?:projects|workspace)\b/.test(settings.join())
  );
}

async function testRuns(workspace: NodeWorkspace, files: Files): Promise<ScriptRun[]> {
  const { root, manager, packages } = workspace;
  const everyMember = packages.flatMap((one) => ownTests(one, workspace));
  const script = testScript(root);
  if (!script) return everyMember;
  const runs = spreadRootScript(script, workspace);
  if (!runs) {
    const whole = { folder: "", script, command: runTests(manager, root, script) };
    const fansOut = spreadCommand(whole.command, workspace) !== undefined;
    return !fansOut && (await testsOnlyRoot(script, workspace, files)) ? [whole, ...everyMember] : [whole];
  }
  return runs.flatMap((run) => {
    const text = scriptText(run, workspace);
    if (doesSomething(text) && endsByItself(text)) return [run];
    return run.script === "test" ? everyMember.filter(({ folder }) => folder === run.folder) : [];
  });
}

function otherChecks(workspace: NodeWorkspace, tests: ScriptRun[]): ScriptRun[] {
  const { root, manager, packages } = workspace;
  const fromRoot = checkScripts(root).flatMap(
    (script) => spreadRootScript(script, workspace) ?? [{ folder: "", script, command: runScript(manager, script) }],
  );
  // Where the root has such a script, it says which members are checked.
  const tested = packages.filter(({ folder }) => tests.some((run) => run.folder === folder));
  const fromMembers = tested.flatMap((one) =>
    checkScripts(one.manifest)
      .filter(
        (script) => !root.scripts[script] && !tests.some((run) => run.folder === one.folder && run.script === script),
      )
      .map((script) => ({ folder: one.folder, script, command: runInPackage(one, script, workspace) })),
  );
  return [...fromRoot.filter((run) => onlyReads(scriptText(run, workspace))), ...fromMembers];
}

/** What checks the workspace, for each member and for the root. Other checks join only beside tests. */
export async function workspaceChecks(workspace: NodeWorkspace, files: Files): Promise<ScriptRun[]> {
  const tests = await testRuns(workspace, files);
  return tests.length > 0 ? [...otherChecks(workspace, tests), ...tests] : [];
}
