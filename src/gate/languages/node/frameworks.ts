import { writeFile } from "node:fs/promises";
import { join, posix } from "node:path";
import { z } from "zod";
import { quote } from "../../../platform/shell/quote.ts";
import { parseJson } from "../../../util/json.ts";
import { escaped } from "../../../util/regexp.ts";
import { parseResultLines, readResultFiles, repositoryPath } from "../../results/result-files.ts";
import { parseTap } from "../../results/tap.ts";
import { errorText, NESTING, type TestResult } from "../../results/test-result.ts";
import { inFolder, pathArgument } from "../folders.ts";
import type { FinishedRun, Selection, Suite, TestFramework } from "../language.ts";

const PRELOAD = "node-preload.cjs";

/** How a framework was started, as reporters/node-preload.cjs saw it. */
const startSchema = z.object({
  name: z.enum(["node", "vitest", "jest", "mocha", "ava", "tap", "tape", "uvu"]),
  version: z.string().default(""),
  cwd: z.string(),
  execArgv: z.array(z.string()),
  args: z.array(z.string()),
  env: z.record(z.string().regex(/./), z.string()),
});
type Start = z.infer<typeof startSchema>;

interface NodeFramework {
  parse(output: string, run: FinishedRun, start: Start): TestResult[] | Promise<TestResult[]>;
  /** Its options that take no value. The word after any other option is taken for that option's value. */
  switches?: RegExp;
  /** The arguments that run these files, which are already quoted. */
  select(paths: string[], start: Start): string[];
}

const jestReport = z.object({
  testResults: z.array(
    z.object({
      name: z.string(),
      status: z.string(),
      message: z.string().nullish(),
      assertionResults: z.array(
        z.object({
          ancestorTitles: z.array(z.string()),
          title: z.string(),
          status: z.string().nullish(),
          failureMessages: z.array(z.string().nullable()).nullish(),
        }),
      ),
    }),
  ),
});

/** vitest writes jest's format. */
function parseJest(output: string, { root }: FinishedRun): TestResult[] {
  return (jestReport.safeParse(parseJson(output)).data?.testResults ?? []).flatMap((suite) => {
    const file = repositoryPath(root, suite.name);
    const tests = suite.assertionResults.map(
      ({ ancestorTitles, title, status, failureMessages }): TestResult => ({
        file,
        name: [...ancestorTitles, title].filter(Boolean).join(NESTING),
        status: status === "passed" || status === "failed" ? status : "skipped",
        error: errorText(...(failureMessages ?? [])),
      }),
    );
    if (suite.status === "failed" && !tests.some(({ status }) => status === "failed"))
      tests.push({ file, name: "", status: "failed", isLoadFailure: true, error: errorText(suite.message) });
    return tests;
  });
}

const parseLines: NodeFramework["parse"] = (output, { root }, { cwd }) => parseResultLines(output, root, cwd);

/** ava puts a file's name before its titles only when it runs several files, so the name is taken off. */
async function parseAva(output: string, { files }: FinishedRun): Promise<TestResult[]> {
  const stem = (part: string): string => part.replace(/(?:\.(?:test|spec))?\.\w+$/, "").replace(/^test-/, "");
  const stems = new Set(files.paths.flatMap((path) => path.split("/").map(stem)));
  return (await parseTap(output, "tests")).map((test) => {
    const parts = test.name.split(NESTING);
    while (parts.length > 1 && stems.has(parts[0] ?? "")) parts.shift();
    const isLoadFailure = /^Uncaught exception in |^\S+ exited with|^No tests found/.test(test.name);
    return { ...test, name: parts.join(NESTING), isLoadFailure };
  });
}

/** Each file is a subtest. */
async function parseNodeTap(output: string, { root }: FinishedRun, { cwd }: Start): Promise<TestResult[]> {
  return (await parseTap(output, "assertions")).map((test) => {
    const [file, ...names] = test.name.split(NESTING);
    return { ...test, file: repositoryPath(root, file, cwd), name: names.join(NESTING) };
  });
}

/** A failure is written once when it happens, and again with its message. */
const parseUvu: NodeFramework["parse"] = (output, { root }) => {
  const tests = parseResultLines(output, root);
  const explained = new Set(tests.flatMap(({ name, error }) => (error ? name : [])));
  return tests.filter(({ name, status, error }) => status !== "failed" || error || !explained.has(name));
};

const FRAMEWORKS: Record<Start["name"], NodeFramework> = {
  node: { parse: parseLines, select: (paths) => paths },
  vitest: {
    parse: parseJest,
    switches: /^--(run|coverage|globals|silent|passWithNoTests|typecheck|dom)$/,
    select: (paths) => ["--run", "--coverage.enabled=false", ...paths],
  },
  jest: {
    parse: parseJest,
    switches: /^(-i|--(runInBand|coverage|ci|verbose|silent|passWithNoTests|forceExit|detectOpenHandles))$/,
    select: (paths) => ["--coverage=false", "--runTestsByPath", ...paths],
  },
  mocha: {
    parse: parseLines,
    switches: /^(-[bcp]|--(bail|check-leaks|exit|recursive|colors?|parallel|forbid-only|full-trace|sort))$/,
    select: (paths) => paths,
  },
  ava: { parse: parseAva, switches: /^(-[stv]|--(serial|tap|verbose|fail-fast))$/, select: (paths) => paths },
  tap: {
    parse: parseNodeTap,
    switches: /^(-[Jbc]|--(100|cov|coverage|check-coverage|ts|jsx|bail|allow-\w+-coverage))$/,
    select: (paths, { version }) => [
      ...(Number.parseInt(version, 10) >= 18 ? ["--disable-coverage", "--allow-empty-coverage"] : ["--no-coverage"]),
      ...paths,
    ],
  },
  tape: { parse: (output) => parseTap(output, "assertions"), switches: /^--strict$/, select: (paths) => paths },
  uvu: {
    parse: parseUvu,
    switches: /^(-[bc]|--(bail|color))$/,
    // It takes a folder and a pattern, and names its tests from that folder.
    select(paths, { args }) {
      const folder = operandsOf(args.slice(1), FRAMEWORKS.uvu)[0] ?? ".";
      const names = paths.map((path) => escaped(posix.basename(path.replaceAll("'", ""))));
      return [quote(folder), quote(`(^|/)(${names.join("|")})$`)];
    },
  },
};

function isOperand(args: readonly string[], index: number, { switches }: NodeFramework): boolean {
  const before = args[index - 1] ?? "";
  const isValue = /^-[^=]+$/.test(before) && !before.startsWith("--no-") && !switches?.test(before);
  return !args[index]?.startsWith("-") && !isValue;
}

function operandsOf(args: readonly string[], framework: NodeFramework): string[] {
  return args.filter((_, index) => isOperand(args, index, framework));
}

/** What a shell, a coverage tool or Bugteam set for that one run. */
const PASSING_VARIABLE = /^(?:_|PWD|OLDPWD|SHLVL|NODE_OPTIONS|NODE_V8_COVERAGE|(?:NYC|NODE_PRELOAD|BUGTEAM)_.*)$|\W/;
const PASSING_OPTION = /--require[= ]\s*"?[^\s"]*(?:node-preload|nyc)[^\s"]*"?/g;

function commandFor(start: Start, run: FinishedRun, folder: string, { files }: Selection): string {
  const framework = FRAMEWORKS[start.name];
  const variables = Object.entries(start.env)
    .filter(([name, value]) => run.env[name] !== value && !PASSING_VARIABLE.test(name))
    .map(([name, value]) => `${name}=${quote(value)}`);
  const options = (start.env.NODE_OPTIONS ?? "").replace(PASSING_OPTION, "").trim();
  if (options) variables.push(`NODE_OPTIONS="$NODE_OPTIONS "${quote(options)}`);
  const [program = "", ...args] = start.args;
  const kept = args.filter((arg, index) => !isOperand(args, index, framework) && !/^(--|--coverage\b.*)$/.test(arg));
  const words = ["node", ...start.execArgv, ...(start.name === "node" ? [] : [program, ...kept])].map(quote);
  const paths = files.map(({ path }) => pathArgument(path, folder));
  return inFolder(folder, [...variables, ...words, ...framework.select(paths, start)].join(" "));
}

/** node:test, vitest, jest, mocha, ava, tap, tape and uvu, through whatever scripts and wrappers start them. */
export const nodeFrameworks: TestFramework = {
  // Task runners such as turbo pass on NODE_OPTIONS but no variable of ours, so the file's own place names the folder.
  prepare: ({ results, reporters }) =>
    writeFile(join(results, PRELOAD), `require(${JSON.stringify(join(reporters, PRELOAD))})(__dirname);\n`),
  environment: ({ results }, env) => ({
    NODE_OPTIONS: `${env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(join(results, PRELOAD))}`.trim(),
    // A cached task would only repeat an earlier pass.
    TURBO_FORCE: "true",
    NX_SKIP_NX_CACHE: "true",
  }),
  async read(run) {
    const written = await readResultFiles(run.results, "*.start", "*.out");
    const suites: Suite[] = [];
    for (const [name, text] of written) {
      const start = name.endsWith(".start") ? startSchema.safeParse(parseJson(text)).data : undefined;
      const place = start && repositoryPath(run.root, start.cwd);
      if (!start || place === undefined) continue;
      const folder = place && `${place}/`;
      const output = written.get(name.replace(/start$/, "out")) ?? "";
      suites.push({
        tests: await FRAMEWORKS[start.name].parse(output, run, start),
        folder,
        accepts: (path) => /\.[cm]?[jt]sx?$/.test(path),
        commandFor: (selection) => commandFor(start, run, folder, selection),
      });
    }
    return suites;
  },
};
