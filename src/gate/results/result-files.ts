import { lstat, readdir, readFile, realpath, rm } from "node:fs/promises";
import { isAbsolute, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import picomatch from "picomatch";
import { z } from "zod";
import { parseJson } from "../../util/json.ts";
import { errorText, type TestResult } from "./test-result.ts";

const MAX_BYTES = 128 * 1024 * 1024;

/** The code under test wrote these files, so a link is not followed out of `folder`. */
async function isPlainFile(folder: string, path: string): Promise<boolean> {
  const [real, entry] = await Promise.all([realpath(path), lstat(path)]).catch(() => []);
  return Boolean(real?.startsWith(`${folder}/`) && entry?.isFile() && entry.size <= MAX_BYTES);
}

async function matching(folder: string, glob: string): Promise<string[]> {
  const { base, glob: rest } = picomatch.scan(glob);
  const matches = picomatch(rest || "*", { dot: true });
  const recursive = rest.includes("/") || rest.includes("**");
  const names = rest ? await readdir(join(folder, base), { recursive }).catch((): string[] => []) : [];
  const paths = rest ? names.filter((name) => matches(name)).map((name) => join(base, name)) : [base];
  const checked = await Promise.all(paths.map((path) => isPlainFile(folder, join(folder, path))));
  return paths.filter((_, index) => checked[index]).sort();
}

/** The texts of the files in `folder` that the globs match, by their relative paths. */
export async function readResultFiles(folder: string, ...globs: string[]): Promise<Map<string, string>> {
  const texts = new Map<string, string>();
  for (const glob of globs) {
    for (const path of await matching(folder, glob)) texts.set(path, await readFile(join(folder, path), "utf8"));
  }
  return texts;
}

/** Reports that a build leaves in its own folders must not be taken for those of the next run. */
export async function removeResultFiles(folder: string, ...globs: string[]): Promise<void> {
  for (const glob of globs) for (const path of await matching(folder, glob)) await rm(join(folder, path));
}

/** A path or file URL that a framework printed, as the repository names it. */
export function repositoryPath(root: string, written: string | null | undefined, cwd = root): string | undefined {
  if (!written) return undefined;
  const path = relative(root, resolve(cwd, written.startsWith("file:///") ? fileURLToPath(written) : written));
  return path.startsWith("..") || isAbsolute(path) ? undefined : path;
}

const line = z.object({
  file: z.string().nullish(),
  name: z.string(),
  status: z.enum(["passed", "failed", "skipped"]),
  error: z.string().nullish(),
  isLoadFailure: z.boolean().optional(),
  selector: z.string().optional(),
});

/** Reads what the programs in reporters/ write: a line of JSON for each test, as soon as it ends. */
export function parseResultLines(text: string, root: string, cwd = root): TestResult[] {
  return text.split("\n").flatMap((written) => {
    const result = line.safeParse(parseJson(written)).data;
    return result ? { ...result, file: repositoryPath(root, result.file, cwd), error: errorText(result.error) } : [];
  });
}
