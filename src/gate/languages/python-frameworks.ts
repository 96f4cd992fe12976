import { join, posix } from "node:path";
import picomatch from "picomatch";
import { quote } from "../../platform/shell/quote.ts";
import { type JUnitCase, parseJUnit } from "../results/junit.ts";
import { readResultFiles } from "../results/result-files.ts";
import { NESTING, type TestResult } from "../results/test-result.ts";
import { folderOf, inFolder, isSimple, pathArgument } from "./folders.ts";
import type { FinishedRun, Selection, Suite, TestFramework } from "./language.ts";
import { hookFolder, type PythonStart, readStarts } from "./python-hook.ts";
import { replayedVariables } from "./replay.ts";

const isPython = (path: string): boolean => path.endsWith(".py");

/** tox and nox make their environments anew, and install a copy of the project there. */
const isTemporary = ({ python }: PythonStart): boolean => /\/\.[tn]ox\//.test(python);

const selectorsOf = (tests: TestResult[] = []): string[] => [
  ...new Set(tests.map(({ selector }) => selector ?? "").filter(Boolean)),
];

const matchesName = ({ patterns }: PythonStart, path: string): boolean =>
  picomatch(
    patterns.map((pattern) => `**/${pattern}`),
    { dot: true },
  )(path);

function pytestResult(test: JUnitCase): TestResult {
  // A module that cannot be collected is reported as a case of no class.
  if (!test.className && test.status === "failed") return { ...test, isLoadFailure: true };
  // The class name begins with the module, which the file says already.
  const module = test.file?.replace(/^.*\/|\.py$/g, "");
  const classes = test.className.split(".");
  const name = module ? [...classes.slice(classes.lastIndexOf(module) + 1), test.method].join(NESTING) : test.name;
  return { ...test, name, selector: /^\w+(?=\[|$)/.exec(test.method)?.[0] };
}

/** The command's own paths are left out, since they would add their tests to the chosen ones. */
function narrowedPytest(command: string, { files, tests }: Selection): string | undefined {
  const [, start, rest = ""] = /^(.*\b(?:pytest|py\.test))((?:\s.*)?)$/.exec(command) ?? [];
  if (!start || !isSimple(command)) return undefined;
  const options = rest.replace(/(?<!\s-[\w-]+)\s+(?:\.\/)?(?:src|tests?|testing)\b[\w./-]*(?!\S)/g, "");
  const names = selectorsOf(tests);
  const filter = names.length > 0 ? ` -k ${quote(names.join(" or "))}` : "";
  return `${start}${options}${filter} ${files.map(({ path }) => pathArgument(path, folderOf(command))).join(" ")}`;
}

function replayedPytest(start: PythonStart, run: FinishedRun, { files, tests }: Selection): string | undefined {
  if (isTemporary(start)) return undefined;
  // A path after one of these options is its value, though the same path may be an operand too.
  const isValue = (index: number): boolean =>
    /^(?:-[ckmp]|--(?:cov|rootdir|ignore|deselect))$/.test(start.args[index - 1] ?? "");
  const options = start.args.filter((arg, index) => !start.operands.includes(arg) || isValue(index));
  const hasCoverage = options.some((option) => /^--cov\b/.test(option));
  const names = selectorsOf(tests);
  const words = [start.python, "-m", "pytest", ...options, ...(hasCoverage ? ["--no-cov"] : [])];
  if (names.length > 0) words.push("-k", names.join(" or "));
  const paths = files.map(({ path }) => pathArgument(path, start.folder));
  return inFolder(start.folder, [...replayedVariables(start.env, run), ...words.map(quote), ...paths].join(" "));
}

function pytestSuite(start: PythonStart, run: FinishedRun): Suite {
  const places = start.operands.map((operand) => posix.resolve(start.cwd, operand.replace(/[^/]*\.py(?:::.*)?$/, "")));
  return {
    tests: start.tests,
    folder: start.folder,
    accepts: (path) => matchesName(start, path) && places.some((place) => join(run.root, path).startsWith(`${place}/`)),
    commandFor: (selection) => replayedPytest(start, run, selection),
  };
}

export const pytest: TestFramework = {
  uncaptured: (env) => ({ PYTEST_ADDOPTS: `${env.PYTEST_ADDOPTS ?? ""} -s --tb=short` }),
  environment: ({ results }, env) => ({
    // Only the older family names each test's file.
    PYTEST_ADDOPTS: `${env.PYTEST_ADDOPTS ?? ""} ${quote(`--junitxml=${join(results, "pytest.xml")}`)} -o junit_family=xunit1 --continue-on-collection-errors --maxfail=0`,
  }),
  async read(run) {
    const starts = await readStarts(run, "pytest");
    if (starts.length > 0) return starts.map((start) => pytestSuite(start, run));
    // A script that sets PYTHONPATH and then starts pytest's own program keeps the plugin out.
    const { command, root, results } = run;
    const documents = await readResultFiles(results, "pytest.xml");
    if (documents.size === 0) return [];
    const folder = folderOf(command);
    const tests = (await parseJUnit(documents.values(), root, join(root, folder))).map(pytestResult);
    return [{ tests, folder, accepts: isPython, commandFor: (selection) => narrowedPytest(command, selection) }];
  },
};

const UNITTEST = /(?<=python[\d.]* (?:-\w+ )*)-m unittest\b/;

function narrowedUnittest(command: string, { files, tests }: Selection): string | undefined {
  const [start = "", options = ""] = command.split(UNITTEST);
  if (!isSimple(command)) return undefined;
  const filters = selectorsOf(tests)
    .map((name) => ` -k ${quote(`*.${name}`)}`)
    .join("");
  // Discovery keeps the import path and the tests' names as they are in the whole run.
  const kept = options.replace(/^ discover\b| -p \S+/g, "");
  if (!options.startsWith(" discover") && /\s[^-\s]/.test(options)) return undefined;
  const commands = files.map(
    ({ path }) => `(${start}-m unittest discover${kept} -p ${quote(path.split("/").at(-1) ?? "")}${filters})`,
  );
  return commands.length === 1 ? commands[0] : `s=0; ${commands.map((one) => `${one} || s=1; `).join("")}exit $s`;
}

export const unittest: TestFramework = {
  instrument: (command, paths) =>
    command.replace(new RegExp(UNITTEST, "g"), () => quote(join(hookFolder(paths), "bugteam_unittest.py"))),
  async read(run) {
    return (await readStarts(run, "unittest")).map(({ tests, folder }) => ({
      tests,
      folder,
      accepts: isPython,
      commandFor: (selection) => narrowedUnittest(run.command, selection),
    }));
  },
};

/** reporters/python/bugteam_django.py reads the selection, since Django's labels cannot name files. */
function narrowedDjango(start: PythonStart, run: FinishedRun, { files, tests }: Selection): string {
  const namesIn = (path: string): string[] => selectorsOf(tests?.filter(({ file }) => file === path));
  const names = Object.fromEntries(files.map(({ path }) => [join(run.root, path), namesIn(path)]));
  const selected = `BUGTEAM_SELECTED=${quote(JSON.stringify(names))}`;
  if (isTemporary(start)) {
    const rest = run.command.replace(/^cd [^&]+&& */, "").replace(/^export BUGTEAM_SELECTED=.*? && /, "");
    return inFolder(folderOf(run.command), `export ${selected} && ${rest}`);
  }
  const words = [start.python, ...start.args].map(quote);
  return inFolder(start.folder, [...replayedVariables(start.env, run), selected, ...words].join(" "));
}

/** A label is a folder, or the dotted name of a package, a module or a test. */
function isUnderLabel(path: string, label: string): boolean {
  const place = posix.normalize(
    label.includes("/") || label === "." ? `/${label}/` : `/${label.replaceAll(".", "/")}/`,
  );
  return `/${path.replace(/\.py$/, "")}/`.includes(place);
}

export const django: TestFramework = {
  async read(run) {
    return (await readStarts(run, "django")).map((start) => ({
      tests: start.tests,
      folder: start.folder,
      accepts: (path) =>
        matchesName(start, path) &&
        (start.operands.length === 0 || start.operands.some((label) => isUnderLabel(join(run.root, path), label))),
      commandFor: (selection) => narrowedDjango(start, run, selection),
    }));
  },
};
