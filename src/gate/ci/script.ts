import { posix } from "node:path";
import { SECRET, UNKNOWN, WORKSPACE } from "./expressions.ts";

/** One command of a `run:` block, with what the lines before it did to the shell. */
export interface ScriptCommand {
  text: string;
  /** From the repository's root: empty, or ending in a slash. */
  folder: string;
  env: Record<string, string>;
  /** How many lines of the block come before it. */
  offset: number;
  /** The whole block, which cannot be taken apart. */
  isBlock?: boolean;
}

export interface Script {
  commands: ScriptCommand[];
  /** What it writes to $GITHUB_ENV for the later steps. */
  exported: Record<string, string>;
}

const QUOTED = /"(?:\\.|[^"\\])*"|'[^']*'|\$\([^()]*\)/g;
const COMPOUND = /(?:^|[;&|]\s*)(?:if|for|while|until|case|function|trap|pushd)\s|<<|^[({]|\(\)\s*\{|["']|\$[?!]/;
const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_]\w*)=((?:"[^"]*"|'[^']*'|\$\(.*\)|[^\s"'])*)$/;
const EXPORTS = /^echo\s+(.*?)\s*>>\s*"?\$\{?GITHUB_ENV\}?"?$/;
const VARIABLE = /\$(?:\{(\w+)\}|([A-Za-z_]\w*))/g;

/** The text with what is quoted blanked out, so that only the shell's own signs are left. */
export function withoutQuoted(text: string): string {
  return text.replace(QUOTED, (quoted) => "_".repeat(quoted.length));
}

export function variablesIn(text: string): string[] {
  return [...text.replace(/'[^']*'/g, "").matchAll(VARIABLE)].map(([, braced, bare = ""]) => braced ?? bare);
}

export function enterFolder(folder: string, path: string): string {
  const isFromRoot = path.startsWith(WORKSPACE);
  const target = isFromRoot ? `./${path.slice(WORKSPACE.length)}` : path;
  const joined = target.startsWith("/") ? target : posix.join(isFromRoot ? "." : folder, target);
  return `${joined.replace(/\/+$/, "")}/`.replace(/^\.\/$/, "");
}

function expand(word: string, env: Record<string, string>): string {
  if (/^'[^']*'$/.test(word)) return word.slice(1, -1);
  if (/\$\(|`|\$\{\w+[^\w}]/.test(word)) return word.includes(SECRET) ? SECRET : UNKNOWN;
  const known: Record<string, string> = { ...env, GITHUB_WORKSPACE: WORKSPACE };
  return word.replaceAll('"', "").replace(VARIABLE, (_, braced, bare) => known[braced ?? bare] ?? UNKNOWN);
}

function logicalLines(script: string): { text: string; offset: number }[] {
  const lines: { text: string; offset: number }[] = [];
  for (const [offset, written] of script.split("\n").entries()) {
    const comment = withoutQuoted(written).search(/(?:^|\s)#/);
    const text = (comment === -1 ? written : written.slice(0, comment)).trim();
    const last = lines.at(-1);
    if (last && /(?:\\|&&|\|)$/.test(last.text)) last.text = `${last.text.replace(/\s*\\$/, "")} ${text}`.trim();
    else if (text) lines.push({ text, offset });
  }
  return lines;
}

/** The parts between `&&` and `;`. With `||` or `&` the parts depend on each other, so the line stays whole. */
function partsOf(line: string): string[] {
  const isJoined = /\|\||(?<![&>])&(?![&>])/.test(withoutQuoted(line));
  return splitAt(line, isJoined ? /(?<=^cd \S+ *)&&/g : /&&|(?<!\\);/g);
}

/** The parts between the separators that stand outside quotes. */
export function splitAt(text: string, separator: RegExp): string[] {
  const separators = [...withoutQuoted(text).matchAll(separator)];
  const starts = [0, ...separators.map((match) => match.index + match[0].length)];
  return starts.map((start, index) => text.slice(start, separators[index]?.index).trim()).filter(Boolean);
}

/** Takes a `run:` block apart, following its `cd` and `export` lines. */
export function parseScript(script: string, start: Pick<ScriptCommand, "folder" | "env">): Script {
  const lines = logicalLines(script);
  if (lines.some(({ text }) => COMPOUND.test(withoutQuoted(text)))) {
    return { commands: [{ ...start, text: script.trim(), offset: 0, isBlock: true }], exported: {} };
  }
  let { folder, env } = start;
  const result: Script = { commands: [], exported: {} };
  for (const { text: line, offset } of lines) {
    for (const text of partsOf(line)) {
      const [, target] = /^cd\s+(\S+)$/.exec(text) ?? [];
      const [, name, value = ""] = ASSIGNMENT.exec(text) ?? [];
      const [, echoed] = EXPORTS.exec(text) ?? [];
      if (target) folder = enterFolder(folder, expand(target, env));
      else if (name) env = { ...env, [name]: expand(value, env) };
      else if (echoed) Object.assign(result.exported, exportedVariable(echoed, env));
      else result.commands.push({ text, folder, env, offset });
    }
  }
  return result;
}

function exportedVariable(echoed: string, env: Record<string, string>): Record<string, string> {
  const [, name] = /^["']?(\w+)=/.exec(echoed) ?? [];
  return name ? { [name]: expand(echoed, env).replace(`${name}=`, "") } : {};
}
