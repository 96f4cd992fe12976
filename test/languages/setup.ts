import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { TOOL_VARIABLES } from "../../src/gate/commands.ts";
import { commandEnvironment } from "../../src/platform/shell/environment.ts";
import { fixing } from "../loop/fix/cases.ts";
import { run } from "../loop/setup.ts";
import { cleanEnv, type Files, Project } from "../support/project.ts";
import { write } from "../support/shop.ts";

export interface Sample {
  /** Programs or files without which the sample cannot run. */
  needs?: string[];
  project: Files;
  file: string;
  /** The source around the line with the bug. */
  source(line: string): string;
  faulty: string;
  mended: string;
  testFile: string;
  /** A test file in which each named test expects this many pages for this many items. */
  tests(cases: [name: string, items: number, pages: number][]): string;
  /** A name for a second test file. If it is given, a validator shows the bug there too. */
  newTestFile?: string;
  /** Whether Bugteam appends the validator's case to `testFile`, and commits no second file. */
  isAppended?: boolean;
  env?: Record<string, string>;
}

const isThere = (name: string) =>
  name.startsWith("/") ? existsSync(name) : execFileSync("sh", ["-c", `command -v ${name} || true`]).length > 0;

/** Keeps downloads from one sample to the next, and holds nothing of the developer's. */
const HOME = join(tmpdir(), "bugteam.languages");

export function toolEnv() {
  mkdirSync(HOME, { recursive: true });
  const RUSTUP_HOME = process.env.RUSTUP_HOME ?? join(homedir(), ".rustup");
  return { ...commandEnvironment(process.env, [], TOOL_VARIABLES), ...cleanEnv(HOME), RUSTUP_HOME };
}

/**
 * Takes a real framework through a whole run with no configuration: it sets aside the one test that fails on the base,
 * and proves a fix by the one test that the fix adds. In CI, a missing tool is a failure.
 */
export function provesWith(name: string, sample: Sample): void {
  const { project: base, file, source, faulty, mended, testFile, tests, needs = [] } = sample;
  const old: Parameters<Sample["tests"]>[0] = [
    ["whole", 20, 2],
    ["wrong", 30, 7],
  ];
  const files = (line: string, cases: typeof old) =>
    file === testFile ? { [file]: source(line) + tests(cases) } : { [file]: source(line), [testFile]: tests(cases) };
  const runWith = (fixed: Files, scripts = {}) => {
    const project = Project.with({ ...base, ...files(faulty.replace(/\$?size/, "($& + 0)"), old) }, files(faulty, old));
    const line = source(faulty).split("\n").indexOf(faulty) + 1;
    const env = { ...toolEnv(), ...sample.env };
    return run(project, { ...fixing(fixed, testFile, { file, line, excerpt: faulty }), ...scripts }, [], env);
  };
  const canRun = process.env.CI || needs.every(isThere);

  const { newTestFile } = sample;
  if (newTestFile)
    test.runIf(canRun)(`${name}, with a validator's test`, async () => {
      const content = tests([["partial", 11, 2]]);
      // The base has the bug too, so the validator must say that the change answers for it.
      const verdict = { keep: true, test_file: newTestFile, promised: true, reason: "It fails." };
      const verdicts = ({ ids: [id], step }) =>
        step === 0 ? { calls: [write(newTestFile, content)] } : { submit: { verdicts: [{ id, ...verdict }] } };
      const { report, fixes } = await runWith({ [file]: source(mended) }, { verdicts });
      expect(report.loops[0].findings[0].reproduction, report.coverage.notes.join()).toMatchObject({
        output: expect.stringMatching(/partial/i),
        on_base: "failed",
      });
      const home = sample.isAppended ? testFile : newTestFile;
      expect(fixes[file], fixes[file]?.note).toMatchObject({ status: "proven", testFile: home });
    });

  test.runIf(canRun)(name, async () => {
    const { report, fixes } = await runWith(files(mended, [...old, ["partial", 11, 2]]));

    expect(report.gate?.setAside, report.reason).toEqual([
      { test: expect.stringMatching(/wrong/i), error: expect.stringMatching(/7/) },
    ]);
    const [message, ...rest] = report.gate.setAside[0].error.trim().split("\n");
    expect(
      rest.filter((line) => line.endsWith(message)),
      "the message is given once",
    ).toEqual([]);
    expect(fixes[file], fixes[file]?.note).toMatchObject({
      status: "proven",
      tests: [{ test: expect.stringMatching(/partial/i), before: "failed", after: "passed" }],
    });
    expect(report.exit).toBe("converged");
  });
}
