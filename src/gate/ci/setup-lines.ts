import type { Files } from "../../platform/git/tree.ts";
import { inFolder } from "../languages/folders.ts";
import type { SetupLine } from "../plan/project.ts";
import { installedLanguage } from "./kinds.ts";
import { splitLine } from "./place.ts";
import { installsProject, pipArguments, pipInstall, VENV_IN_PROJECT, venvPath } from "./python.ts";
import { quietNpmInstall } from "./rewrite.ts";
import { forPlainShell, type SortedCommand, variablesFor } from "./sort-steps.ts";

const GLOBAL_INSTALL =
  /^(?:(?:npm|pnpm|bun) (?=.* ?(?:-g|--global)\b)(?:-\S+ )*(?:i|install|add)|yarn global add) (.*)/;
const PACKAGE_MANAGER = /^(?:npm|pnpm|yarn|bun|corepack)(?:@|$)/;
/** The members of a workspace share one install, so it must not leave any of them out. */
const PARTIAL_INSTALL = / (?:--filter|-F|-w|--workspace)[= ]|workspaces focus(?! (?:-A|--all))/;
const ADDS_PACKAGES = /^(?:npm|pnpm|bun|yarn)(?: -\S+)* (?:i|install|add)(?: -\S+)* [a-z@]/;
const NEW_VENV = "python3 -m venv .venv";
const MACHINE_PACKAGES = "python3 -m venv --clear --without-pip --system-site-packages .venv";

export function planLine(command: SortedCommand, text: string): SetupLine {
  const env = variablesFor(command);
  const line = { command: inFolder(command.folder, forPlainShell(text, command.isBlock)), source: command.source };
  return Object.keys(env).length > 0 ? { ...line, env } : line;
}

/** The folder of the nearest virtual environment that these lines make. */
export function venvHome(setup: readonly SetupLine[], folder: string): string | undefined {
  const makers = setup.filter(({ command }) =>
    /\bvenv .*\.venv\b|\buv sync\b|\b(?:poetry|pipenv|pdm) (?:install|sync)/.test(command),
  );
  const homes = makers.map(({ command }) => splitLine(command).folder);
  const around = homes.filter((home) => folder.startsWith(home));
  return around.sort((a, b) => b.length - a.length)[0] ?? homes.find((home) => home.startsWith(folder));
}

/** A project's set-up, into which the installs of its CI job are worked one by one. */
export class SetupLines {
  readonly lines: SetupLine[] = [];
  /** By the command of a guessed line: the line that takes its place. */
  readonly replacements = new Map<string, SetupLine>();

  constructor(
    private readonly guessed: readonly SetupLine[],
    private readonly files: Files,
  ) {}

  /** Guessed lines that CI has nothing for come first. */
  get all(): SetupLine[] {
    return [...this.guessed.filter(({ command }) => !this.replacements.has(command)), ...this.lines];
  }

  addOptional(line: SetupLine): void {
    if (!this.all.some(({ command }) => command === line.command)) this.lines.push({ ...line, isOptional: true });
  }

  addInstall(command: SortedCommand): void {
    const { text, folder, isBlock } = command;
    const [, globals] = GLOBAL_INSTALL.exec(text) ?? [];
    const pipWords = pipArguments(text);
    if (isBlock) this.addBlock(command);
    else if (globals) this.addTools(command, globals.split(/\s+/));
    else if (pipWords) this.addPip(command, pipWords);
    else if (ADDS_PACKAGES.test(text)) this.addOptional(planLine(command, quietNpmInstall(text, folder, this.files)));
    else if (PARTIAL_INSTALL.test(text) && this.guessFor(command)) return;
    else this.addMain(command, quietNpmInstall(text, folder, this.files));
  }

  /** An install inside a loop or a condition cannot be fitted to the worktree, so a guess is better where there is one. */
  private addBlock(command: SortedCommand): void {
    const isGlobal = installedLanguage(command.text) === "python" || / (?:-g|--global)\b/.test(command.text);
    if (!isGlobal && !this.guessFor(command)) this.addOptional(planLine(command, command.text));
  }

  private addTools(command: SortedCommand, words: string[]): void {
    const packages = words.filter((word) => !word.startsWith("-") && !PACKAGE_MANAGER.test(word));
    const install = `npm install --prefix "$BUGTEAM_TOOLS" --no-audit --no-fund ${packages.join(" ")}`;
    if (packages.length > 0) this.addOptional(planLine(command, install));
  }

  private addPip(command: SortedCommand, pipWords: string[]): void {
    if (pipWords.every((word) => word.startsWith("-"))) return;
    const isFirst = venvHome(this.lines, command.folder) === undefined;
    const home = venvHome(this.all, command.folder);
    if (isFirst && installsProject(pipWords) && (home === undefined || home === command.folder)) {
      this.addMain(command, `${NEW_VENV} && ${pipInstall(pipWords, ".venv")}`);
      return;
    }
    if (home === undefined) this.addMain(command, NEW_VENV);
    const venv = venvPath(command.folder, home ?? command.folder);
    // One package that cannot be had must not keep out the others.
    const isList = pipWords.length > 1 && pipWords.every((word) => !word.startsWith("-"));
    const oneByOne = `for name in ${pipWords.join(" ")}; do ${pipInstall(['"$name"'], venv)} || true; done`;
    const line = planLine(command, pipInstall(pipWords, venv));
    this.addOptional(isList ? { ...line, fallbacks: [inFolder(command.folder, oneByOne)] } : line);
  }

  private addMain(command: SortedCommand, text: string): void {
    const guess = this.guessFor(command);
    const line = planLine(command, text);
    const isPython = installedLanguage(command.text) === "python";
    if (/\b(?:poetry|pipenv)\b/.test(text)) line.env = { ...line.env, ...VENV_IN_PROJECT };
    if (this.lines.some((one) => one.command === line.command)) return;
    if (!isPython && (!guess || this.replacements.has(guess.command))) {
      this.addOptional(line);
      return;
    }
    const guessedWays = guess ? [guess.command, ...(guess.fallbacks ?? [])] : [];
    const ways = new Set([...guessedWays, ...(isPython ? [inFolder(command.folder, MACHINE_PACKAGES)] : [])]);
    ways.delete(line.command);
    line.fallbacks = [...ways];
    this.lines.push(line);
    if (guess) this.replacements.set(guess.command, line);
  }

  /** The guessed line that installs the same language in the same folder, or in the workspace around it. */
  private guessFor({ text, folder }: SortedCommand): SetupLine | undefined {
    const language = installedLanguage(text);
    return this.guessed.find(
      ({ command }) => splitLine(command).folder === folder && installedLanguage(command) === language,
    );
  }
}
