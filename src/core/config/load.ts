import type { Tree } from "../../platform/git/tree.ts";
import { isRecord } from "../../util/json.ts";
import { type Config, type ConfigLayer, configSchema } from "./schema.ts";
import { ConfigError, readUserFile, readYaml, textOf, type UserFile } from "./yaml-file.ts";

export const CONFIG_PATHS = [".github/bugteam.yml", ".github/bugteam.yaml"];

export function parseConfig(file: UserFile): ConfigLayer {
  return readYaml(file.name, textOf(file), configSchema);
}

export async function readConfigFile(path: string): Promise<ConfigLayer> {
  return parseConfig(await readUserFile(path));
}

/** The configuration that `tree` holds. `label` goes before the file's name in messages. */
export async function readConfigLayer(tree: Tree, label = ""): Promise<ConfigLayer> {
  const [path, twin] = CONFIG_PATHS.filter((newFinding) => tree.entry(newFinding));
  if (!path) return {};
  if (twin) throw new ConfigError(`Both ${label}${path} and ${twin} exist.`, "Keep one of them.");
  const bytes = await tree.bytes(path);
  if (!bytes) throw new ConfigError(`${label}${path} is a link, or too large.`, "Replace it with a plain file.");
  return parseConfig({ name: label + path, bytes });
}

/** Later layers win, key by key; a list replaces the one before it. */
export function combineLayers(...layers: ConfigLayer[]): Config {
  const parsed = configSchema.safeParse(overlayLayers(...layers));
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new ConfigError(`${issue?.path.join(".")}: ${issue?.message}.`, "Correct the value.");
}

export function overlayLayers(...layers: ConfigLayer[]): ConfigLayer {
  return layers.reduce<unknown>(overlay, {}) as ConfigLayer;
}

function overlay(lower: unknown, upper: unknown): unknown {
  if (!isRecord(lower) || !isRecord(upper)) return upper ?? lower;
  const keys = new Set([...Object.keys(lower), ...Object.keys(upper)]);
  return Object.fromEntries([...keys].map((key) => [key, overlay(lower[key], upper[key])]));
}
