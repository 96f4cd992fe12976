import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { escaped } from "../../util/regexp.ts";
import { readManifest } from "../languages/node/manifest.ts";
import { splitAt } from "./script.ts";

/** Variables and programs that only start the real command. */
export const LAUNCHERS =
  /^(?:(?:\w+=(?:"[^"]*"|'[^']*'|\S*)|env|time|nohup|cross-env|timeout \S+|xvfb-run(?: -\S+)*|(?:npx|bunx)(?: -\S+)*|(?:npm|pnpm|yarn|bundle) exec(?: --)?|(?:uv|poetry|pipenv|pdm|hatch) run(?: --(?:extra|group|with|python|package) \S+| -\S+)*) +)*/;

const CALLS_SCRIPT = /^(npm|pnpm|yarn|bun)(?: -s| --silent)?( run(?:-script)?)?(?: -s| --silent)? ([\w@][\w:.@/-]*)/;
const OVER_MEMBERS = / (?:--workspaces?|-ws?|--filter|-F|-r|--recursive|--if-present)\b/;
const CALLS_FILE =
  /^(?:(?:node|tsx|ts-node|bash|sh|python[\d.]*|ruby|php) +)?((?:[\w.-]+\/)+[\w.-]+|[\w-]+\.(?:[cm]?[jt]s|sh|py|rb))(?: |$)/;
const MADE_LATER = /(?:^|\/)(?:node_modules|\.?venv|vendor|dist|build|out|target)\//;
/** These fetch their own build tool, as an install fetches packages. */
const BUILD_WRAPPER = /(?:mvnw|gradlew)$/;
const MAX_BODIES = 40;

export function withoutLaunchers(text: string): string {
  return text.replace(LAUNCHERS, "");
}

/** The package script of its own folder that a command runs. */
export function calledScript(text: string): { name: string; isExplicit: boolean } | undefined {
  const [, manager, run, name] = CALLS_SCRIPT.exec(withoutLaunchers(text)) ?? [];
  if (!name || OVER_MEMBERS.test(text.split(" -- ")[0] ?? "")) return undefined;
  if (!run && (manager === "bun" || (manager === "npm" && !/^(?:test|start)$/.test(name)))) return undefined;
  return { name, isExplicit: manager === "npm" };
}

function calledFile(text: string, folder: string): string | undefined {
  const [, path] = CALLS_FILE.exec(withoutLaunchers(text)) ?? [];
  return path && !MADE_LATER.test(path) ? posix.join(folder, path) : undefined;
}

function makeTargets(text: string): string[] {
  const [program, ...words] = withoutLaunchers(text).split(/\s+/);
  return program === "make" && !words.includes("-C") ? words.filter((word) => /^[a-z][\w/.-]*$/i.test(word)) : [];
}

/** A target's prerequisites, as a command, and its recipe. */
async function readRecipe(files: Files, folder: string, target: string): Promise<string | undefined> {
  const makefile = (await files.read(`${folder}Makefile`)) ?? "";
  const rule = new RegExp(`^${escaped(target)} *:(?!=)([^#\\n]*).*((?:\\n\\t.*)*)`, "m").exec(makefile);
  return rule ? `make ${rule[1]?.trim()}${rule[2]?.replace(/\n\t[@-]*/g, "\n")}` : undefined;
}

async function readBodies(files: Files, folder: string, text: string): Promise<string[]> {
  const name = calledScript(text)?.name;
  const scripts = name ? (await readManifest(files, folder))?.scripts : undefined;
  const bodies = [`pre${name}`, `${name}`, `post${name}`].map((one) => scripts?.[one]);
  for (const target of makeTargets(text)) bodies.push(await readRecipe(files, folder, target));
  const path = calledFile(text, folder);
  const program = path && !BUILD_WRAPPER.test(path) && (await files.read(path));
  if (program && (path.endsWith(".sh") || /^#!.*\b(?:ba)?sh\b/.test(program))) bodies.push(program);
  return bodies.filter((body) => typeof body === "string");
}

const SEPARATOR = /&&|\|\||[;\n|]|\s&(?=\s)/g;
const KEYWORDS = /^(?:(?:if|then|else|do|until|while|!|\(|\{)\s+)+/;

export function simpleCommands(text: string): string[] {
  const code = text.replace(/(?:^|\s)#.*/g, "");
  const parts = splitAt(code, SEPARATOR);
  return parts.map((part) => part.replace(KEYWORDS, "")).filter(Boolean);
}

/** The simple commands inside the package scripts, make targets and shell scripts that `text` comes down to. */
export async function readCalledCommands(files: Files, folder: string, text: string): Promise<string[]> {
  const own = simpleCommands(text);
  const seen = new Set(own);
  let opened = 0;
  for (const command of seen) {
    const bodies = opened < MAX_BODIES ? await readBodies(files, folder, command) : [];
    opened += bodies.length;
    for (const inner of bodies.flatMap(simpleCommands)) seen.add(inner);
  }
  return [...seen].filter((command) => !own.includes(command));
}

/** The folder, script, target or file that a command needs and `files` lacks. What `trusted` lacks too may be made by a step. */
export async function findMissing(
  files: Files,
  trusted: Files,
  folder: string,
  text: string,
): Promise<string | undefined> {
  if (folder && !files.paths.some((path) => path.startsWith(folder))) return `the folder ${folder}`;
  const script = calledScript(text);
  if (script) {
    const isIn = async (tree: Files): Promise<boolean> =>
      Boolean((await readManifest(tree, folder))?.scripts[script.name]);
    const isScript = (script.isExplicit && files.paths.includes(`${folder}package.json`)) || (await isIn(trusted));
    if (isScript && !(await isIn(files))) return `the script ${script.name}`;
  }
  for (const target of makeTargets(text)) {
    const wasThere = await readRecipe(trusted, folder, target);
    if (wasThere && !(await readRecipe(files, folder, target))) return `the target ${target}`;
  }
  const named = text.split(/[\s=]+/).map((word) => posix.join(folder, word));
  const gone = named.find((path) => trusted.paths.includes(path) && !files.paths.includes(path));
  const program = calledFile(text, folder);
  return gone ?? (program && !files.paths.includes(program) && /\.\w+$/.test(program) ? program : undefined);
}
