import { join } from "node:path";
import { quote } from "../../platform/shell/quote.ts";
import { type JUnitCase, parseJUnit } from "../results/junit.ts";
import { parseResultLines, readResultFiles } from "../results/result-files.ts";
import { NESTING, type TestResult } from "../results/test-result.ts";
import { folderOf, isSimple, pathArgument } from "./folders.ts";
import type { Selection, TestFramework } from "./language.ts";

const isPython = (path: string): boolean => path.endsWith(".py");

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
  const names = new Set(tests?.flatMap(({ selector }) => selector ?? []));
  const filter = names.size > 0 ? ` -k ${quote([...names].join(" or "))}` : "";
  return `${start}${options}${filter} ${files.map(({ path }) => pathArgument(path, folderOf(command))).join(" ")}`;
}

export const pytest: TestFramework = {
  environment: ({ root, results }, env) => ({
    PATH: `${join(root, ".venv/bin")}:${env.PATH}`,
    // Only the older family names each test's file.
    PYTEST_ADDOPTS: `${env.PYTEST_ADDOPTS ?? ""} ${quote(`--junitxml=${join(results, "pytest.xml")}`)} -o junit_family=xunit1 --continue-on-collection-errors --maxfail=0`,
  }),
  async read({ command, root, results }) {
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
  const names = new Set(tests?.flatMap(({ selector }) => selector ?? []));
  const filters = [...names].map((name) => ` -k ${quote(`*.${name}`)}`).join("");
  // Discovery keeps the import path and the tests' names as they are in the whole run.
  const kept = options.replace(/^ discover\b| -p \S+/g, "");
  if (!options.startsWith(" discover") && /\s[^-\s]/.test(options)) return undefined;
  const commands = files.map(
    ({ path }) => `(${start}-m unittest discover${kept} -p ${quote(path.split("/").at(-1) ?? "")}${filters})`,
  );
  return commands.length === 1 ? commands[0] : `s=0; ${commands.map((one) => `${one} || s=1; `).join("")}exit $s`;
}

export const unittest: TestFramework = {
  instrument: (command, { reporters }) =>
    command.replace(new RegExp(UNITTEST, "g"), () => quote(join(reporters, "bugteam_unittest.py"))),
  async read({ command, root, results }) {
    const [text] = (await readResultFiles(results, "unittest.jsonl")).values();
    if (!text) return [];
    return [
      {
        tests: parseResultLines(text, root),
        folder: folderOf(command),
        accepts: isPython,
        commandFor: (selection) => narrowedUnittest(command, selection),
      },
    ];
  },
};
