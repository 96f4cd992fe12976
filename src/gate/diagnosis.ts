import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { ignoredPaths } from "../platform/git/worktree.ts";
import { isWithheld } from "../platform/shell/environment.ts";
import { unique } from "../util/collections.ts";
import { temporaryFolder } from "../util/environment.ts";
import { escaped } from "../util/regexp.ts";
import { failureHeadline, someOf } from "./describe.ts";
import type { Failure } from "./failures.ts";
import { unreachableService } from "./services.ts";
import type { TestRunner } from "./test-runner.ts";

const LOGS_KEPT = 20;
/** Every shell has these, and a test that needs one is rare. */
const SHELL_STATE = /^(?:_|(?:OLD)?PWD|SHELL|SHLVL|TERM|COLORTERM|HOSTNAME|EDITOR|PAGER|MAIL|DEBUG|npm_.*|BUGTEAM_.*)$/;
const REBUILT = /(?:^|\/)(?:node_modules|\.venv|venv|target|__pycache__|coverage|\.DS_Store|\.idea|\.vscode)(?:\/|$)/;
const REFUSED_WRITE = /^.*(?:EROFS|read-only file system).*$/gim;

const mentions = (text: string, name: string): boolean =>
  new RegExp(`(?<![\\w-])${escaped(name)}(?![\\w-])`).test(text);

/** What differs between the gate and the user's shell that may explain these failures, with the setting that mends it. */
export async function diagnose(runner: TestRunner, failures: readonly Failure[]): Promise<string[]> {
  const { config, env } = runner.context;
  const refused = config.gate.env.filter(isWithheld);
  const always = refused.map((name) => `${name} is named in gate.env, but is Bugteam's own and is never passed.`);
  if (failures.length === 0) return always;

  const runs = [...new Set(failures.map(({ run }) => run))];
  const output = [...failures.map(({ test }) => test?.error), ...runs.flatMap((run) => [run.command, run.output])].join(
    "\n",
  );
  const hints = [await withheldVariables(runner, output), await ignoredFiles(runner, output)];
  if (runner.shell.sandboxed) hints.push(refusedWrite(output), hiddenFile(output, env.HOME));
  return [...always, ...hints.flatMap((hint) => hint ?? [])];
}

/** A sentence for each service that these failures could not reach. */
export function serviceProblems({ plan }: TestRunner, failures: readonly Failure[]): string[] {
  const texts = unique(
    failures.flatMap(({ test, run }) => [test?.error ?? "", test?.name && test.error ? "" : run.output]),
  );
  return unique(texts.flatMap((text) => unreachableService(text, plan.services) ?? []));
}

/** The names that the project's own files mention. */
async function namedInProject({ repository }: TestRunner, names: readonly string[], tree: string): Promise<string[]> {
  if (names.length === 0) return [];
  const found = await repository.objects.optional(
    ["grep", "-I", "-h", "-o", "-w", "-F", "-f", "-", tree, "--", ":!*.md", ":!.github", ":!*.gitignore", ":!*lock*"],
    { input: names.join("\n"), maxBytes: 1_000_000, timeoutSeconds: 20 },
  );
  return [...new Set(found?.split("\n"))];
}

async function withheldVariables(runner: TestRunner, output: string): Promise<string | undefined> {
  const { env } = runner.context;
  const withheld = Object.keys(env).filter(
    (name) => !(name in runner.shell.env) && !isWithheld(name) && !SHELL_STATE.test(name) && /^[A-Z]\w{2,}$/.test(name),
  );
  const shown = withheld.filter((name) => mentions(output, name));
  const names = shown.length > 0 ? shown : await namedInProject(runner, withheld, runner.tree);
  if (names.length === 0) return undefined;
  return `Your shell has ${someOf(names)}, which the gate does not get. If the tests need that, list it under gate.env.`;
}

async function ignoredFiles(runner: TestRunner, output: string): Promise<string | undefined> {
  const { repository, copied, directory } = runner;
  if (repository.root === repository.gitDir) {
    const isMentioned = /(?<![\w.])\.env\b/.test(output);
    return isMentioned
      ? "Files that git ignores, such as .env, are not in a pull request. Create them in gate.setup; gate.copy works only in a checkout."
      : undefined;
  }
  const absent = (await ignoredPaths(repository.git)).filter(
    (path) => !REBUILT.test(path) && !copied.includes(path) && !existsSync(join(directory, path)),
  );
  const named = await namedInProject(
    runner,
    absent.filter((path) => !path.endsWith("/")).map((path) => posix.basename(path)),
    runner.tree,
  );
  const paths = absent.filter((path) => {
    const name = posix.basename(path);
    return name.startsWith(".env") || mentions(output, name) || named.includes(name);
  });
  if (paths.length === 0) return undefined;
  return `Your checkout has ${someOf(paths)}, which git ignores and the gate does not get. If the tests need that, list it under gate.copy.`;
}

function refusedWrite(output: string): string | undefined {
  const lines = output.match(REFUSED_WRITE);
  if (!lines) return undefined;
  const path = /(?<![\w.])\/[^\s'"`:,’]+/.exec(lines.join("\n"))?.[0];
  return `The sandbox refused a write${path ? ` to ${path}` : ""}. To allow it, list its folder under gate.writable.`;
}

function hiddenFile(output: string, home: string | undefined): string | undefined {
  const lines = output.match(/^.*(?:ENOENT|no such file|not found|cannot find).*$/gim) ?? [];
  const path = lines
    .flatMap((line) => line.match(/(?<![\w.])\/[^\s'"`:,’]+/g) ?? [])
    .find((one) => [home, "/run", "/var/run"].some((top) => top && one.startsWith(`${top}/`)) && existsSync(one));
  return path && `The sandbox hides ${path}. To let the gate read it, list it under gate.readable.`;
}

/** Writes the whole output of the failing commands to a file that outlasts the job, and gives its path. */
export async function saveLog(
  { repository, context }: TestRunner,
  failures: readonly Failure[],
): Promise<string | undefined> {
  const isCheckout = repository.root !== repository.gitDir;
  const folder = isCheckout
    ? join(repository.commonDir, "bugteam", "logs")
    : join(context.env.RUNNER_TEMP || temporaryFolder(context.env), `bugteam.logs.${process.getuid?.()}`);
  const path = join(
    folder,
    `gate-${new Date().toISOString().replace(/\D/g, "")}-${randomBytes(2).toString("hex")}.log`,
  );
  const runs = [...new Set(failures.map(({ run }) => run))];
  const text = runs.map((run) => `=== ${failureHeadline(run)}\n${run.log}\n`).join("\n");
  try {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writeFile(path, context.masker.mask(text), { mode: 0o600, flag: "wx" });
    for (const old of (await readdir(folder)).sort().slice(0, -LOGS_KEPT)) await rm(join(folder, old), { force: true });
    return path;
  } catch {
    // The message still names the failures.
    return undefined;
  }
}
