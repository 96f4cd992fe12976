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
import type { FinishedRun, RunPaths, Selection, Suite, TestFramework } from "../language.ts";
import { replayedVariables, writeShim } from "../replay.ts";
import { acceptedBy, type Grammar, splitArguments } from "./arguments.ts";

const PRELOAD = "node-preload.cjs";

/** How a framework was started, as reporters/node-preload.cjs saw it. */
const startSchema = z.object({
  name: z.enum(["node", "vitest", "jest", "mocha", "ava", "tap", "tape", "uvu"]),
  version: z.string().default(""),
  cwd: z.string(),
  execArgv: z.array(z.string()),
  /** The program, and for a wrapper such as react-scripts its command. */
  program: z.array(z.string()),
  args: z.array(z.string()),
  env: z.record(z.string().regex(/./), z.string()),
});
type Start = z.infer<typeof startSchema>;

interface NodeFramework extends Grammar {
  parse(output: string, run: FinishedRun, start: Start): TestResult[] | Promise<TestResult[]>;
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
    switches:
      /^(-[uw]|--(run|watch|coverage(\.(enabled|all))?|globals|silent|passWithNoTests|typecheck|dom|isolate|update|allowOnly|logHeapUsage|hideSkippedTests|color))$/,
    wholeRun: /^(-w|--(coverage\b.*|run|watch|shard|changed))$/,
    commands: /^(run|watch|dev)$/,
    hasFilters: true,
    select: (paths) => ["--run", "--coverage.enabled=false", ...paths],
  },
  jest: {
    parse: parseJest,
    switches:
      /^(-[beiou]|--(runInBand|run-in-band|coverage|collectCoverage|ci|verbose|silent|passWithNoTests|forceExit|detect\w+|colors?|cache|expand|json|logHeapUsage|noStackTrace|onlyChanged|randomize|useStderr|watch(All|man)?|errorOnDeprecated|(clear|reset|restore)Mocks|runTestsByPath|findRelatedTests))$/,
    lists:
      /^--((select|ignore)Projects|projects|reporters|roots|setupFiles\w*|testMatch|testRegex|testPathPatterns?|\w+IgnorePatterns|coverageReporters|modulePaths|module(Directories|FileExtensions))$/,
    wholeRun:
      /^(-o|--((no-)?coverage.*|collectCoverage.*|shard|testPathPatterns?|onlyChanged|changedSince|watch(All)?|runTestsByPath|findRelatedTests))$/,
    hasFilters: true,
    select: (paths) => ["--coverage=false", "--runTestsByPath", ...paths],
  },
  mocha: {
    parse: parseLines,
    switches:
      /^(-[bciACpS]|--(bail|check-leaks|exit|recursive|colors?|parallel|forbid-\w+|full-trace|sort|invert|async-only|allow-uncaught|delay|diff|inline-diffs|fail-zero|enable-source-maps|expose-gc|trace-\w+|experimental-(vm-)?modules))$/,
    select(paths, { args }) {
      const { operands } = splitArguments(args, FRAMEWORKS.mocha);
      // Any operand would replace the default folder.
      return operands.length === 0 ? [] : [...operands.map(quote), ...paths];
    },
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
      const folder = splitArguments(args, FRAMEWORKS.uvu).operands[0] ?? ".";
      const names = paths.map((path) => escaped(posix.basename(path.replaceAll("'", ""))));
      return [quote(folder), quote(`(^|/)(${names.join("|")})$`)];
    },
  },
};

const COVERAGE_OR_SHARD = /^--(?:experimental-test-coverage|test-coverage-[\w-]+=.*|test-shard=.*)$/;
/** Bugteam's own preload, and nyc's. */
const PASSING_OPTION = /--require[= ]\s*(?:"[^"]*(?:node-preload|\/nyc\/)[^"]*"|[^\s"]*(?:node-preload|\/nyc\/)\S*)/g;

const ownOptions = (options = ""): string => options.replace(PASSING_OPTION, "").trim();

function commandFor(start: Start, run: FinishedRun, folder: string, { files }: Selection): string {
  const framework = FRAMEWORKS[start.name];
  const variables = replayedVariables(start.env, run);
  const nodeOptions = ownOptions(start.env.NODE_OPTIONS);
  if (nodeOptions !== ownOptions(run.env.NODE_OPTIONS))
    variables.push(`NODE_OPTIONS=${quote(nodeOptions)}" $BUGTEAM_PRELOAD"`);
  const { options } = splitArguments(start.args, framework);
  const kept = options.filter(([option = ""]) => !framework.wholeRun?.test(option.replace(/=.*/s, ""))).flat();
  if (start.name === "mocha") {
    // Mocha loads what it loads in a whole run, and reporters/mocha-reporter.cjs takes the other files' tests out.
    const selected = files.map(({ path }) => join(run.root, path));
    variables.push(`BUGTEAM_SELECTED=${quote(JSON.stringify(selected))}`);
  }
  const execArgv = start.execArgv.filter((option) => !COVERAGE_OR_SHARD.test(option));
  const words = ["node", ...execArgv, ...start.program, ...(start.name === "node" ? [] : kept)].map(quote);
  const paths = files.map(({ path }) => pathArgument(path, folder));
  return inFolder(folder, [...variables, ...words, ...framework.select(paths, start)].join(" "));
}

const shimFolder = ({ results }: RunPaths): string => join(results, "node-shim");
const preloadOption = ({ results }: RunPaths): string => `--require ${JSON.stringify(join(results, PRELOAD))}`;

/** node:test, vitest, jest, mocha, ava, tap, tape and uvu, through whatever scripts and wrappers start them. */
export const nodeFrameworks: TestFramework = {
  async prepare(paths) {
    const { results, reporters } = paths;
    // Task runners such as turbo pass on NODE_OPTIONS but no variable of ours, so the file's own place names the folder.
    await writeFile(join(results, PRELOAD), `require(${JSON.stringify(join(reporters, PRELOAD))})(__dirname);\n`);
    // A script that sets its own NODE_OPTIONS drops the preload, and this `node` adds it again.
    await writeShim(shimFolder(paths), "node", [
      `preload=${quote(preloadOption(paths))}`,
      'case $NODE_OPTIONS in *"$preload"*) ;; *) export NODE_OPTIONS="$NODE_OPTIONS $preload" ;; esac',
      'exec node "$@"',
    ]);
  },
  environment: (paths, env) => ({
    PATH: `${shimFolder(paths)}:${env.PATH}`,
    BUGTEAM_PRELOAD: preloadOption(paths),
    NODE_OPTIONS: `${env.NODE_OPTIONS ?? ""} ${preloadOption(paths)}`.trim(),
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
      const tests = await FRAMEWORKS[start.name].parse(output, run, start);
      const isAccepted = acceptedBy(start, FRAMEWORKS[start.name], { tests, folder }, run.files.paths);
      suites.push({
        tests,
        folder,
        accepts: (path) => /\.[cm]?[jt]sx?$/.test(path) && isAccepted(path),
        commandFor: (selection) => commandFor(start, run, folder, selection),
      });
    }
    return suites;
  },
};
