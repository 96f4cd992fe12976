import { posix } from "node:path";
import type { Files } from "../../../platform/git/tree.ts";
import { quote } from "../../../platform/shell/quote.ts";
import type { Step } from "../language.ts";
import { type Manifest, readManifest } from "./manifest.ts";
import { type PackageManager, packageManagerOf } from "./package-manager.ts";
import { parseScriptCall, QUOTED, type ScriptCall } from "./script-call.ts";
import { listedScripts } from "./script-lists.ts";

const IN_FOLDER = /^cd (?:'([^']+)'|([\w@%+:,./-]+)) && (.*)$/s;
/** The parts of such a script share a shell's state. */
const INSEPARABLE =
  /\|\||[;()`#\n]|(?<![&>])&(?!&)|(?:^|&&) *(?:(?:cd|pushd|export|unset|source|set|eval|exec|exit|trap|ulimit|umask|test|\[|\.) |\w+=\S* *&&)/;
/** Such a script needs what only its package manager sets, or finds its work by its own name. */
const NEEDS_MANAGER = /\$\{?(?:npm_|INIT_CWD)|\b(?:wireit|per-env|run-script-os|scripty)\b/;
const WORKSPACE_ROOT = /^(?:package-lock\.json|pnpm-(?:lock|workspace)\.yaml|yarn\.lock|\.yarnrc\.yml|bun\.lockb?)$/;

interface Package {
  folder: string;
  manifest: Manifest;
  manager: PackageManager;
  runsHooks: boolean;
}

/** A simple command, and the script that it stands in. */
interface Part {
  line: string;
  /** The assignments before the calls that lead to it. */
  variables: string;
  script: string;
  owner: Package;
}

function splitScript(script: string): string[] {
  const bare = script.replace(QUOTED, (quoted) => "x".repeat(quoted.length));
  if (INSEPARABLE.test(bare)) return [script];
  let start = 0;
  return bare.split("&&").map(({ length }) => {
    start += length + 2;
    return script.slice(start - length - 2, start - 2).trim();
  });
}

const asFolder = (path: string): string => posix.normalize(`${path || "."}/`).replace(/^\.\/$/, "");

function filesIn(files: Files, folder: string): Files {
  const paths = files.paths.filter((path) => path.startsWith(folder)).map((path) => path.slice(folder.length));
  return { paths, read: (path) => files.read(folder + path) };
}

/** The nearest folder, from this one upwards, that says which package manager is in charge. */
async function findWorkspaceRoot(files: Files, folder: string): Promise<string> {
  const hasLockfile = filesIn(files, folder).paths.some((path) => WORKSPACE_ROOT.test(path));
  if (folder === "" || hasLockfile || (await readManifest(files, folder))?.packageManager) return folder;
  return findWorkspaceRoot(files, asFolder(posix.dirname(folder)));
}

async function findMember(files: Files, root: string, from: string, member: string): Promise<string | undefined> {
  const folders = files.paths
    .filter((path) => path.startsWith(root) && posix.basename(path) === "package.json")
    .map((path) => asFolder(posix.dirname(path)));
  const manifests = await Promise.all(folders.map((folder) => readManifest(files, folder)));
  const found = folders.filter((folder, at) => manifests[at]?.name === member || folder === asFolder(from + member));
  return found.length === 1 ? found[0] : undefined;
}

async function readPackage(files: Files, from: string, call: ScriptCall): Promise<Package | undefined> {
  const root = await findWorkspaceRoot(files, from);
  const folder = call.member === undefined ? from : await findMember(files, root, from, call.member);
  const manifest = folder === undefined ? undefined : await readManifest(files, folder);
  if (folder === undefined || !manifest) return undefined;
  const declared = await packageManagerOf(filesIn(files, root), (await readManifest(files, root)) ?? manifest);
  const manager = declared.name === call.manager ? declared : { ...declared, name: call.manager, isBerry: false };
  // Only Yarn, and npm at the root, give npm_package_config_* to a command that is no script.
  const hasConfig = /^\s*"config"\s*:|[{,]"config":/m.test((await files.read(`${folder}package.json`)) ?? "");
  const getsConfig = manager.name === "yarn" || (manager.name === "npm" && folder === root);
  if (hasConfig && !getsConfig) return undefined;
  const settings = (await files.read(`${root}.npmrc`)) ?? "";
  const isOldPnpm = manager.name === "pnpm" && /^pnpm@[678]\b/.test(manager.package);
  const skipsHooks =
    manager.isBerry ||
    (manager.name === "npm" && /^ignore-scripts *= *true/m.test(settings)) ||
    (isOldPnpm && !/^enable-pre-post-scripts *= *true/m.test(settings));
  return { folder, manifest, manager, runsHooks: !skipsHooks };
}

/** A call for each script that the line lists, or else the line itself. */
function callsIn(line: string, { manifest, manager }: Package): string[] {
  const names = listedScripts(line, Object.keys(manifest.scripts));
  return names?.map((name) => `${manager.name} run ${name}`) ?? [line];
}

/** Undefined if the line is no call of a script, or if that script must stay whole. `open` holds the callers. */
async function expand(line: string, from: string, files: Files, open: string[]): Promise<Part[] | undefined> {
  const call = parseScriptCall(line);
  const owner = call && (await readPackage(files, from, call));
  if (!call || !owner) return undefined;
  const { scripts } = owner.manifest;
  const [, prefix] = /^\/\^([\w:-]+)\/$/.exec(call.script) ?? [];
  const called = Object.keys(scripts).filter((name) => (prefix ? name.startsWith(prefix) : name === call.script));
  const names = called
    .flatMap((name) => (owner.runsHooks ? [`pre${name}`, name, `post${name}`] : [name]))
    .filter((name) => scripts[name]);
  const staysWhole = (name: string): boolean =>
    open.includes(owner.folder + name) || NEEDS_MANAGER.test(scripts[name] ?? "");
  if (names.length === 0 || names.some(staysWhole)) return undefined;

  const parts: Part[] = [];
  for (const script of names) {
    const body = called.includes(script) ? `${scripts[script]} ${call.args}` : `${scripts[script]}`;
    for (const part of splitScript(body.trim()).flatMap((one) => callsIn(one, owner))) {
      const inner = await expand(part, owner.folder, files, [...open, owner.folder + script]);
      parts.push(...(inner ?? [{ line: part, variables: "", script, owner }]));
    }
  }
  return parts.map((part) => ({ ...part, variables: call.variables + part.variables }));
}

/** A workspace's task runner stops at the first package that fails, unless it is told not to. */
function keepingOn(line: string): string {
  return line
    .replace(/\bpnpm(?!.*--no-bail)(?=.* (?:-r|--recursive|--filter)\b)/, "pnpm --no-bail")
    .replace(/^turbo (?!.*(?:--continue| -- |[|>])).*/, "$& --continue")
    .replace(/\blerna run(?!.*--no-bail)/, "lerna run --no-bail");
}

/** Runs a part with the PATH and the variables that the package manager gives to its script. */
function asScript({ line: written, variables, script, owner }: Part): string {
  const { folder, manifest, manager } = owner;
  const line = keepingOn(written);
  const event = `npm_lifecycle_event=${quote(script)}`;
  if (manager.isBerry) return `${variables}yarn exec ${quote(`${event} ${line}`)}`;
  const identity = `npm_package_name=${quote(manifest.name)} npm_package_version=${quote(manifest.version ?? "")}`;
  const exported = `export ${event} ${identity} npm_package_json="$PWD/package.json"`;
  // An npx inside the line would take npm_config_call for its own option.
  if (manager.name === "npm")
    return `${variables}npm exec --call ${quote(`unset npm_config_call; ${exported}; ${line}`)}`;
  if (manager.name !== "bun")
    return `${variables}${manager.name} --silent exec -- sh -c ${quote(`${exported}; ${line}`)}`;
  const programs = folder.split("/").map((_, depth) => `$PWD/${"../".repeat(depth)}node_modules/.bin`);
  return `${variables}sh -c ${quote(`${exported} PATH="${programs.join(":")}:$PATH"; ${line}`)}`;
}

function stepOf(part: Part): Step {
  const { folder } = part.owner;
  const prefix = folder && `cd ${quote(`./${folder.slice(0, -1)}`)} && `;
  return { label: prefix + part.variables + part.line, command: prefix + asScript(part) };
}

/** A command that a script runs twice gets a number, since results are kept by label. */
function numbered(step: Step, index: number, steps: Step[]): Step {
  const earlier = steps.slice(0, index).filter(({ label }) => label === step.label).length;
  return earlier === 0 ? step : { ...step, label: `${step.label} # ${earlier + 1}` };
}

/** The simple commands that a package script comes down to, with its `pre` and `post` scripts. */
export async function scriptSteps(command: string, files: Files): Promise<{ steps: Step[] } | undefined> {
  const [, quoted, plain, line = command] = IN_FOLDER.exec(command) ?? [];
  const folder = asFolder(quoted ?? plain ?? "");
  if (/^(?:\.\.)?\//.test(folder)) return undefined;
  const parts = (await expand(line, folder, files, [])) ?? [];
  const isWorthIt = parts.length > 1 || parts.some((part) => keepingOn(part.line) !== part.line);
  return isWorthIt ? { steps: parts.map(stepOf).map(numbered) } : undefined;
}
