import { z } from "zod";
import type { Files } from "../../../platform/git/tree.ts";

const table = z.record(z.string(), z.string().catch("")).catch({});
const manifestSchema = z.object({
  name: z.string().catch(""),
  version: z.string().optional().catch(undefined),
  scripts: table,
  dependencies: table,
  devDependencies: table,
  optionalDependencies: table,
  peerDependencies: table,
  workspaces: z.unknown().optional(),
  packageManager: z.string().catch(""),
  main: z.string().catch(""),
  module: z.string().catch(""),
  types: z.string().catch(""),
  exports: z.unknown().optional(),
  bin: z.unknown().optional(),
  nx: z.unknown().optional(),
});
export type Manifest = z.infer<typeof manifestSchema>;

export async function readManifest(files: Files, folder = ""): Promise<Manifest | undefined> {
  const text = await files.read(`${folder}package.json`);
  if (text === undefined) return undefined;
  try {
    return manifestSchema.parse(JSON.parse(text.trimStart()));
  } catch {
    // Letting npm complain is better than taking a broken project for one that has no gate.
    return manifestSchema.parse({ scripts: { test: "unreadable" } });
  }
}

/** For a folder that is a project without being a package. */
export function emptyManifest(): Manifest {
  return manifestSchema.parse({});
}

/** The script and all that it runs, by name. */
export function scriptsRunBy(start: string, { scripts }: Manifest): Set<string> {
  const names = new Set([start]);
  for (const name of names) {
    const body = [`pre${name}`, name, `post${name}`].map((one) => scripts[one] ?? "").join(" ");
    for (const word of body.split(/[\s;&|]+/)) if (Object.hasOwn(scripts, word)) names.add(word);
  }
  return names;
}

/** The text of a script and of all that it runs. */
export function wholeScript(name: string, manifest: Manifest): string {
  return [...scriptsRunBy(name, manifest)].map((one) => manifest.scripts[one] ?? "").join(" && ");
}

export function hasPackages({ dependencies, devDependencies, optionalDependencies }: Manifest): boolean {
  return Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies }).length > 0;
}
