import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { z } from "zod";
import type { workspaceSchema } from "../../../core/config/workspace.ts";
import { ConfigError, readUserFile, textOf } from "../../../core/config/yaml-file.ts";
import { remoteOf } from "../git-remotes.ts";
import type { Imported } from "./conversion.ts";
import { convertSubmodules } from "./submodules.ts";
import { convertYaml } from "./yaml-list.ts";

const STEMS = ["mars", "mani", "repos", ".paircoder-workspace"];

/** Converts another tool's list of repositories, and writes nothing. `source` is `file`, or the name of the one found. */
export async function importWorkspace(
  directory: string,
  file?: string,
): Promise<{ source: string; workspace: z.input<typeof workspaceSchema>; dropped: string[] }> {
  const source = file ?? onlySource(directory);
  const path = resolve(directory, source);
  const text = textOf(await readUserFile(path));
  const converted = basename(path).endsWith(".gitmodules")
    ? await convertSubmodules(path, text)
    : convertYaml(path, text);
  const { repositories, owner = commonOwner(repositories), dropped } = converted;
  if (repositories.length === 0)
    throw new ConfigError(
      `${path} lists no repositories.`,
      'Name a file that has submodules, or a list under "repos", "repositories" or "projects".',
    );
  return { source, workspace: { ...(owner && { owner }), repositories }, dropped: [...new Set(dropped)].sort() };
}

function onlySource(directory: string): string {
  const candidates = [".gitmodules", ...STEMS.flatMap((stem) => [`${stem}.yaml`, `${stem}.yml`])];
  const [found, ...others] = candidates.filter((name) => existsSync(resolve(directory, name)));
  if (!found)
    throw new ConfigError(
      `${directory} has none of .gitmodules, ${STEMS.map((stem) => `${stem}.yaml`).join(", ")}.`,
      "Run this in the folder that has one, or name the file: bugteam ws import FILE.",
    );
  if (others.length > 0)
    throw new ConfigError(
      `${directory} has several files to import: ${[found, ...others].join(", ")}.`,
      `Name one, such as: bugteam ws import ${found}.`,
    );
  return found;
}

function commonOwner(repositories: readonly Imported[]): string | undefined {
  const remotes = repositories.flatMap(({ url }) => remoteOf(url ?? "") ?? []);
  const owners = new Set(remotes.map(({ path }) => /^([\w-]+)\/[^/]+$/.exec(path)?.[1]));
  return owners.size === 1 ? [...owners][0] : undefined;
}
