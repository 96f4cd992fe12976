import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { quote } from "../../platform/shell/quote.ts";
import { parseJson } from "../../util/json.ts";
import { parseResultLines, readResultFiles, repositoryPath } from "../results/result-files.ts";
import type { TestResult } from "../results/test-result.ts";
import { folderOf } from "./folders.ts";
import type { FinishedRun, RunPaths, TestFramework } from "./language.ts";
import { writeShim } from "./replay.ts";

const words = z.array(z.string()).default([]);
/** How a framework was started: the first line that reporters/python/bugteam_report.py writes. */
const startSchema = z.object({
  cwd: z.string(),
  python: z.string(),
  env: z.record(z.string(), z.string()).default({}),
  args: words,
  /** The paths or labels in which it looks for tests. */
  operands: words,
  /** Globs for the names of its test files. */
  patterns: words,
});
export type PythonStart = z.infer<typeof startSchema> & { folder: string; tests: TestResult[] };

export async function readStarts({ results, root }: FinishedRun, framework: string): Promise<PythonStart[]> {
  const starts: PythonStart[] = [];
  for (const text of (await readResultFiles(results, `*.${framework}`)).values()) {
    const start = startSchema.safeParse(parseJson(text.split("\n", 1).join())).data;
    const place = start && repositoryPath(root, start.cwd);
    if (!start || place === undefined) continue;
    starts.push({ ...start, folder: place && `${place}/`, tests: parseResultLines(text, root, start.cwd) });
  }
  return starts;
}

export const hookFolder = ({ reporters }: RunPaths): string => join(reporters, "python");
const shimFolder = ({ results }: RunPaths): string => join(results, "python-shim");

/** The programs of the nearest `.venv`, from the folder that the command changes to upwards. */
export function findVirtualEnvironment(command: string, root: string): string | undefined {
  const names = folderOf(command).split("/");
  const folders = names.map((_, depth) => join(root, ...names.slice(0, depth), ".venv/bin"));
  return folders.findLast((folder) => existsSync(folder));
}

/** Gets reporters/python/sitecustomize.py into every Python process, and gives a command its folder's Python. */
export const pythonHook: TestFramework = {
  async prepare(paths) {
    const restore = [
      `hook=${quote(hookFolder(paths))}`,
      // biome-ignore lint/suspicious/noTemplateCurlyInString: the shell expands this.
      'case $PYTHONPATH in "$hook"*) ;; *) export PYTHONPATH="$hook${PYTHONPATH:+:$PYTHONPATH}" ;; esac',
    ];
    await writeShim(shimFolder(paths), "python3", [...restore, 'exec python3 "$@"']);
    // CI has a `python`, which many machines lack.
    const python = ['command -v python >/dev/null && exec python "$@"', 'exec python3 "$@"'];
    await writeShim(shimFolder(paths), "python", [...restore, ...python]);
  },
  environment: (paths, env) => ({
    PATH: `${shimFolder(paths)}:${join(paths.root, ".venv/bin")}:${env.PATH}`,
    PYTHONPATH: [hookFolder(paths), env.PYTHONPATH].filter(Boolean).join(":"),
    BUGTEAM_PYTHON: hookFolder(paths),
  }),
  instrument(command, paths) {
    const hooked = command.replace(/(?<=^|[\s'"(;&])PYTHONPATH=/g, "PYTHONPATH=$BUGTEAM_PYTHON:");
    const programs = findVirtualEnvironment(command, paths.root);
    if (!programs || programs === join(paths.root, ".venv/bin")) return hooked;
    return `export PATH=${quote(`${shimFolder(paths)}:${programs}`)}:"$PATH"; ${hooked}`;
  },
  read: async () => [],
};
