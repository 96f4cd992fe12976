// Imports between the folders of src/ must point down this list. Biome refuses cycles between files.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const LAYERS = `index.ts cli action app slash-commands multi-repo pull-request loop review gate contracts core platform
  util`.split(/\s+/);

const source = process.argv[2] ?? "src";
const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);
const files = readdirSync(source, { recursive: true }).filter((path) => path.endsWith(".ts"));
const faults = files.flatMap((path) => {
  if (layerOf(path) === -1) return [`${path} is in no layer. Add its folder to scripts/check-imports.mjs.`];
  const imports = [...readFileSync(join(source, path), "utf8").matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g)];
  return imports
    .map(([, target]) => join(dirname(path), target))
    .filter((target) => layerOf(target) < layerOf(path))
    .map((target) => `${path} imports ${target}, which lies above it. Move what they share further down.`);
});
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
