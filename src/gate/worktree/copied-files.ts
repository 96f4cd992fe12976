import { cp, lstat, readFile, realpath } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Repository } from "../../platform/git/repository.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import type { Masker } from "../../util/secrets/masker.ts";
import { maskSecretValues } from "../commands.ts";

/** The untracked files of the user's checkout that `gate.copy` names. A repository that was only fetched into has none. */
export async function filesToCopy(
  repository: Repository,
  patterns: readonly string[],
  masker: Masker,
): Promise<string[]> {
  if (patterns.length === 0 || repository.root === repository.gitDir) return [];
  const pathspecs = patterns.flatMap((pattern) => [pattern, `${pattern.replace(/\/$/, "")}/**`]);
  const listing = await repository.git.optional([
    ...["ls-files", "-z", "--others", "--"],
    ...pathspecs.map((pattern) => `:(glob)${pattern.replace(/^\.?\//, "")}`),
  ]);
  const paths = (listing ?? "").split("\0").filter(Boolean);
  for (const path of paths.filter((one) => credentialKind(one) === "env")) {
    const text = await readFile(join(repository.root, path), "utf8").catch(() => "");
    const settings = [...text.matchAll(/^(?:export )?(\w+)\s*=\s*["']?(.*?)["']?\s*$/gm)];
    maskSecretValues(
      masker,
      settings.map(([, name = "", value]) => [name, value]),
    );
  }
  return paths;
}

/** A path that is taken, or that a link in the worktree would lead elsewhere, is left alone. */
export async function copyFiles(from: string, to: string, paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    const target = join(to, path);
    if (await lstat(target).catch(() => undefined)) continue;
    let parent = dirname(target);
    while (!(await lstat(parent).catch(() => undefined))) parent = dirname(parent);
    if ((await realpath(parent).catch(() => "")) !== parent) continue;
    await cp(join(from, path), target, { recursive: true, dereference: true });
  }
}
