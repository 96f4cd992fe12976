import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { clip } from "../../util/phrases.ts";
import { findMissing, readCalledCommands } from "./called.ts";
import { isPlain, SECRET, UNKNOWN } from "./expressions.ts";
import type { CiJob } from "./jobs.ts";
import { type Kind, kindOf } from "./kinds.ts";
import { findRefusal, plainVariables } from "./refusals.ts";
import { followFolderOption, forEveryProject, withoutCiOptions, withRelativePaths } from "./rewrite.ts";
import { variablesIn } from "./script.ts";
import type { CiCommand } from "./steps.ts";

/** A command of CI, with what it is for. */
export interface SortedCommand extends CiCommand {
  kind: Kind;
  /** The commands inside the scripts that it calls. */
  called: string[];
  /** Why Bugteam does not run it, as the end of a sentence. */
  refusal: string | undefined;
}

export interface SortedJob extends Omit<CiJob, "commands"> {
  commands: SortedCommand[];
}

const BASH_ONLY = /\[\[|<\(|&>|\bsource |\$\{\w+[/^,]|\{\w*,\w*\}/;
const RUNNER_VARIABLE = /^(?:GITHUB|RUNNER)_(?!WORKSPACE$)/;

function missingValue({ text, folder, env, stepEnv }: CiCommand, kind: Kind): string | undefined {
  const names = variablesIn(text);
  const used = [text, folder, ...names.map((name) => env[name] ?? "")];
  // Tests and builds are often given a token that they can do without. An unknown step is not.
  const given = kind === "other" || kind === "once" ? Object.values(stepEnv) : [];
  if ([...used, ...given].some((value) => value.includes(SECRET))) return "needs a secret";
  const needsRunner = !used.every(isPlain) || names.some((name) => RUNNER_VARIABLE.test(name));
  return needsRunner ? "needs a value that only GitHub's runner has" : undefined;
}

async function sortCommand(written: CiCommand, files: Files, trusted: Files): Promise<SortedCommand> {
  const command = written.isBlock
    ? written
    : { ...written, ...followFolderOption(forEveryProject(written.text), written.folder) };
  const { folder, isBlock, shell = "bash" } = command;
  const plain = isBlock ? command.text : withoutCiOptions(command.text);
  const called = await readCalledCommands(files, folder, plain);
  const kind = kindOf(plain, called);
  const text = withRelativePaths(kind === "test" || kind === "lint" ? plain : command.text, folder);
  const missing = isBlock
    ? await findMissing(files, trusted, folder, "")
    : await findMissing(files, trusted, folder, text);
  const refusals = [
    await findRefusal(files, folder, text),
    missingValue({ ...command, text }, kind),
    /^(?:ba)?sh\b/.test(shell) ? undefined : `is written for ${shell}`,
    missing && `needs ${missing}, which is not there`,
    kind === "lint" && (command.mayFail || /\|\| *true$/.test(command.text)) ? "may fail in CI too" : undefined,
  ];
  return { ...command, text, kind, called, refusal: refusals.find((refusal) => refusal !== undefined) };
}

/** Says of each command of a job what it is for, and whether Bugteam may run it on `files`. */
export async function sortJob(job: CiJob, files: Files, trusted: Files): Promise<SortedJob> {
  const commands = await Promise.all(job.commands.map((command) => sortCommand(command, files, trusted)));
  return { ...job, commands: commands.filter(({ kind, refusal }) => kind !== "ignored" || refusal === "pushes") };
}

/** CI runs its steps with bash, and Bugteam runs commands with sh. */
export function forPlainShell(text: string, isBlock = false): string {
  return isBlock || BASH_ONLY.test(text) ? `bash -e -c ${quote(text)}` : text;
}

export function variablesFor({ env, folder }: CiCommand): Record<string, string> {
  const entries = Object.entries(plainVariables(env));
  return Object.fromEntries(entries.map(([name, value]) => [name, withRelativePaths(value, folder)]));
}

export function leftOutSentence({ text, source }: Pick<CiCommand, "text" | "source">, reason: string): string {
  const [firstLine = ""] = text.replaceAll(SECRET, "…").replaceAll(UNKNOWN, "…").split("\n");
  return `\`${clip(firstLine, 70)}\` ${reason} (${source}).`;
}
