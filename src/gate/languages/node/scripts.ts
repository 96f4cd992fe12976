import type { Files } from "../../../platform/git/tree.ts";
import { quote } from "../../../platform/shell/quote.ts";
import type { Step } from "../language.ts";
import { readManifest } from "./manifest.ts";
import { type PackageManager, packageManagerOf } from "./package-manager.ts";

const VARIABLES = String.raw`((?:cross-env )?(?:\w+=[^\s"'$]* )*)`;
const CALLS_SCRIPT = new RegExp(
  String.raw`^${VARIABLES}(?:npm|pnpm|yarn|bun(?= run))(?: run(?:-script)?)?(?: --silent| -s)? "?([\w:.@/^$-]+)"?(?: --silent| -s)?$`,
);
/** The parts of such a script share a shell's state, or need what only the package manager sets. */
const INSEPARABLE = /\|\||[;()`]|(?<![&>])&(?!&)|(?:^|&& *)(?:cd|export|source|set|\.) /;
const QUOTED = /"(?:\\.|[^"\\])*"|'[^']*'/g;

function partsOf(script: string): string[] {
  const bare = script.replace(QUOTED, (quoted) => "x".repeat(quoted.length));
  if (INSEPARABLE.test(bare)) return [script];
  let start = 0;
  return bare.split("&&").map(({ length }) => {
    start += length + 2;
    return script.slice(start - length - 2, start - 2).trim();
  });
}

function expand(command: string, scripts: Record<string, string>, manager: PackageManager, open: string[]): string[] {
  const [, variables = "", called = ""] = CALLS_SCRIPT.exec(command) ?? [];
  const [, prefix] = /^\/\^([\w:-]+)\/$/.exec(called) ?? [];
  const names = Object.keys(scripts).filter((name) => (prefix ? name.startsWith(prefix) : name === called));
  const own = names.flatMap((name) => (manager.isBerry ? [name] : [`pre${name}`, name, `post${name}`]));
  const bodies = own.flatMap((name) => scripts[name] || []);
  const isKept = (body: string): boolean => body.includes("$npm_") || (variables !== "" && INSEPARABLE.test(body));
  if (bodies.length === 0 || names.some((name) => open.includes(name)) || bodies.some(isKept)) return [command];
  return bodies
    .flatMap(partsOf)
    .flatMap((part) => expand(part, scripts, manager, [...open, ...names]))
    .map((part) => variables.replace("cross-env ", "") + part);
}

/** A workspace's task runner stops at the first package that fails, unless it is told not to. */
function keepingOn(line: string): string {
  return line
    .replace(/\bpnpm(?!.*--no-bail)(?=.* (?:-r|--recursive|--filter)\b)/, "pnpm --no-bail")
    .replace(/^turbo (?!.*(?:--continue| -- |[|>])).*/, "$& --continue")
    .replace(/\blerna run(?!.*--no-bail)/, "lerna run --no-bail");
}

/** Runs a line with the PATH and the variables that the package manager gives to scripts. */
function asScript(line: string, { name, isBerry }: PackageManager): string {
  // An npx inside the line would take this variable for its own option.
  if (name === "npm") return `npm exec --call ${quote(`unset npm_config_call; ${line}`)}`;
  if (name === "bun") return `export PATH="$PWD/node_modules/.bin:$PATH"; ${line}`;
  if (isBerry) return `yarn exec ${quote(line)}`;
  return `${name} --silent exec -- sh -c ${quote(line)}`;
}

/** The simple commands that a package script comes down to, with its `pre` and `post` scripts. */
export async function scriptSteps(
  command: string,
  files: Files,
): Promise<{ steps: Step[]; isRequired: boolean } | undefined> {
  const manifest = CALLS_SCRIPT.test(command) ? await readManifest(files) : undefined;
  if (!manifest) return undefined;
  const manager = await packageManagerOf(files, manifest);
  const labels = expand(command, manifest.scripts, manager, []);
  const steps = labels.map((label): Step => {
    // A script that sets this variable would switch the reporting of single tests off.
    const line = keepingOn(label).replace(/\bNODE_OPTIONS=/g, 'NODE_OPTIONS="$NODE_OPTIONS "');
    return { label, command: asScript(line, manager) };
  });
  const isRequired = labels.some((label) => label.includes("NODE_OPTIONS="));
  return steps.length > 1 || isRequired || labels.some((label) => keepingOn(label) !== label)
    ? { steps, isRequired }
    : undefined;
}
