import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { testId } from "../../src/gate/results/test-result.ts";
import { runReporting } from "../../src/gate/step-run.ts";
import { folder, shellIn } from "../platform/shell/setup.ts";

/** A folder in which commands report single tests, as they do in a gate. */
export async function reporting(tree, env = {}) {
  const { cwd, run, shell } = await shellIn(tree, { sandbox: "off", env });
  const files = { paths: Object.keys(tree), read: async (path) => tree[path] };
  const start = (command, options = {}) =>
    runReporting(
      { label: command, command, project: { name: ".", folder: "" } },
      {
        paths: { root: cwd, results: folder(), reporters: resolve("reporters") },
        env: shell.env,
        files,
        execute: (instrumented, variables) => run(instrumented, { ...options, env: variables }),
      },
    );
  const narrow = (suite, paths, tests) =>
    start(
      suite.commandFor({ files: paths.map((path) => ({ path, text: readFileSync(join(cwd, path), "utf8") })), tests }),
    );
  // Set-up finds the reporters beside this folder.
  const setUp = (command) => run(command, { env: { BUGTEAM_TOOLS: resolve("src") } });
  return { cwd, files, start, narrow, setUp };
}

export const outcomes = ({ tests }) => tests.map((test) => `${test.status} ${testId(test)}`).sort();
