import { posix } from "node:path";
import { readManifest } from "../../../gate/languages/node/manifest.ts";
import type { Files } from "../../../platform/git/tree.ts";
import { commandWords, optionValues } from "./command-words.ts";
import { makeRecipes } from "./make-recipes.ts";

const SHELL = /^(sh|bash|zsh|dash|source|\.)$/;
const INTERPRETER = /^(node|tsx|ts-node|zx|bun|deno|python[\d.]*|ruby|perl|php|pwsh)$/;
const SCRIPT_RUNNER = /^(npm|pnpm|yarn|bun|run-s|run-p|npm-run-all|turbo|lerna|nx)$/;
const EVERY_PACKAGE = /^(-r|-w|-ws|-F|--recursive|--filter|--workspaces?|workspaces?|turbo|lerna|nx)(=|$)/;
const PRELOAD = /^(-r|--require|--import|--loader|--experimental-loader|--test-reporter)$/;
const SETTINGS = /^--(config|config-file|rcfile|project|require|import|setupFiles|ignore-path)$/;
const TASK_FILES = new Map([
  ["make", /(^|\/)(gnu)?makefile$|\.mk$/],
  ["just", /(^|\/)\.?justfile$/],
  ["rake", /(^|\/)rakefile$|\.rake$/],
  ["task", /(^|\/)taskfile\.ya?ml$/],
]);

/** Tells which files the commands run or are configured by, following package scripts, recipes and shell scripts. */
export async function gateFiles(files: Files, commands: string[]): Promise<(path: string) => boolean> {
  const trace = new Trace(files);
  for (const command of commands) await trace.shell(command, ".");
  return (path) =>
    trace.found.has(path.toLowerCase()) || [...trace.kinds].some((kind) => kind.test(path.toLowerCase()));
}

class Trace {
  readonly found = new Set<string>();
  readonly kinds = new Set<RegExp>();
  private readonly seen = new Set<string>();
  private readonly paths: Set<string>;

  constructor(private readonly files: Files) {
    this.paths = new Set(files.paths);
  }

  async shell(text: string, start: string): Promise<void> {
    const key = `${start}\0${text}`;
    if (this.seen.has(key)) return;
    this.seen.add(key);
    let folder = start;
    for (const [program = "", ...args] of commandWords(text)) {
      if (program === "cd") folder = this.enter(folder, args[0]);
      else await this.command(program, args, folder);
    }
  }

  /** Only real folders are entered, which also bounds scripts that call themselves. */
  private enter(folder: string, name = "."): string {
    const next = posix.join(folder, name).replace(/\/$/, "");
    return next === "." || this.files.paths.some((path) => path.startsWith(`${next}/`)) ? next : folder;
  }

  private async command(program: string, args: string[], folder: string): Promise<void> {
    const name = posix.basename(program);
    const kind = TASK_FILES.get(name);
    if (kind) this.kinds.add(kind);
    if (program.includes("/")) await this.run(program, folder);
    for (const file of optionValues(args, SETTINGS)) await this.run(file, folder);
    if (/^(jest|vitest|eslint|pytest|phpunit|playwright|rollup|webpack)$/.test(name))
      for (const file of optionValues(args, /^-c$/)) await this.run(file, folder);
    if (name === "make") await this.make(args, folder);
    if (name === "concurrently") for (const arg of args) await this.shell(arg.replace(/^npm:/, "npm run "), folder);
    if (name === "go" && args[0] === "run") await this.run(args[1] ?? "", folder);
    if (SCRIPT_RUNNER.test(name) || args.includes("--run")) await this.packageScripts(name, args, folder);
    if (SHELL.test(name) || INTERPRETER.test(name)) await this.interpreter(name, args, folder);
  }

  private async interpreter(name: string, args: string[], folder: string): Promise<void> {
    const [inline] = optionValues(args, /^-[a-z]{0,4}c$/);
    if (inline && SHELL.test(name)) return this.shell(inline, folder);
    // A syntax check or a built-in linter only reads its arguments.
    if (/^(-c|--check|-l|-n|check|lint|fmt|build)$/.test(args[0] ?? "")) return;
    const [module] = args[0] === "-m" ? args.slice(1) : [];
    if (module) {
      for (const end of [".py", "/__main__.py"]) await this.run(module.replaceAll(".", "/") + end, folder);
      return this.command(module, args.slice(2), folder);
    }
    const preloads = optionValues(args, PRELOAD);
    const operands = args.filter((arg) => !/^(-|run$|pipefail$)/.test(arg) && !preloads.includes(arg));
    for (const file of [...preloads, ...operands.slice(0, 1)]) await this.run(file, folder, SHELL.test(name));
  }

  private async run(written: string, folder: string, isShell = false): Promise<void> {
    const base = posix.join(folder, written.replace(/^\$[^/]*\//, ""));
    const path = ["", ".js", "/index.js"].map((end) => base + end).find((one) => this.paths.has(one));
    this.found.add((path ?? base).toLowerCase());
    const text = path && (await this.files.read(path));
    if (text && (isShell || /\.(ba)?sh$/.test(base) || /^#!.*\b(ba|z|da)?sh\b/.test(text)))
      await this.shell(text, folder);
  }

  private async make(args: string[], start: string): Promise<void> {
    const [folders, named] = [optionValues(args, /^(-C|--directory)$/), optionValues(args, /^(-f|--file)$/)];
    const folder = this.enter(start, folders[0]);
    const goals = args.filter((arg) => !/^-|=|^\d+$/.test(arg) && ![...folders, ...named].includes(arg));
    for (const name of named.length > 0 ? named : ["GNUmakefile", "makefile", "Makefile"]) {
      const path = posix.join(folder, name);
      this.found.add(path.toLowerCase());
      for (const line of makeRecipes((await this.files.read(path)) ?? "", goals)) await this.shell(line, folder);
    }
  }

  private async packageScripts(runner: string, args: string[], start: string): Promise<void> {
    const folder = this.enter(start, optionValues(args, /^(--prefix|--cwd|--dir|-C)$/)[0]);
    const manifests = [runner, ...args].some((arg) => EVERY_PACKAGE.test(arg))
      ? this.files.paths.filter((path) => posix.basename(path) === "package.json")
      : [posix.join(folder, "package.json")];
    const installs = args.every((arg) => arg.startsWith("-")) || args.some((arg) => /^(ci|i|install)$/.test(arg));
    const names = [...args.map((arg) => (arg === "t" ? "test" : arg)), ...(installs ? ["install", "prepare"] : [])];
    const isRun = (script: string): boolean =>
      names.some((name) =>
        name.includes("*")
          ? script.startsWith(name.slice(0, name.indexOf("*")))
          : [name, `pre${name}`, `post${name}`].includes(script),
      );
    for (const manifest of manifests) {
      const { scripts = {} } = (await readManifest(this.files, manifest.replace(/package\.json$/, ""))) ?? {};
      for (const [script, line] of Object.entries(scripts))
        if (isRun(script)) await this.shell(line, posix.dirname(manifest));
    }
  }
}
