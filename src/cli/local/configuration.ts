import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { CONFIG_PATHS, parseConfig, readConfigFile, readConfigLayer } from "../../core/config/load.ts";
import type { ConfigLayer } from "../../core/config/schema.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { Tree } from "../../platform/git/tree.ts";

export interface ConfigSources {
  repository: Repository;
  baseName: string;
  base: Tree;
  mergeBase: Tree;
  head: Tree;
  /** The file that --config names. */
  named: string | undefined;
}

/**
 * A checked-out branch may be somebody else's, so what it commits cannot choose the commands that run. The base's
 * configuration counts, unless the user names a file or has edited the configuration without committing it.
 */
export async function localConfig(sources: ConfigSources, notify: (line: string) => void): Promise<ConfigLayer> {
  const { repository, base, baseName, mergeBase, head, named } = sources;
  const isChanged = (path: string): boolean =>
    [base, mergeBase].every((tree) => tree.entry(path)?.id !== head.entry(path)?.id);
  const prompt = head.paths.find((path) => path.startsWith(".github/bugteam/") && isChanged(path));
  if (prompt) notify(`This branch changes ${prompt}, but personas and learnings are read from ${baseName}.`);
  if (named) return readConfigFile(named);
  for (const path of CONFIG_PATHS) {
    const bytes = await readFile(join(repository.root, path)).catch(() => undefined);
    if (bytes && (await repository.isEdited(path))) return parseConfig({ name: path, bytes });
  }
  const changed = CONFIG_PATHS.find(isChanged);
  if (changed)
    notify(`This branch changes ${changed}, but the one on ${baseName} counts. Use --config ${changed} to try it.`);
  return readConfigLayer(base);
}
