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
  workspaces: z.unknown().optional(),
  packageManager: z.string().catch(""),
  main: z.string().catch(""),
  exports: z.unknown().optional(),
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

export function hasTests({ scripts }: Manifest): boolean {
  return Boolean(scripts.test?.trim() && !scripts.test.includes("no test specified"));
}

export function hasPackages({ dependencies, devDependencies, optionalDependencies }: Manifest): boolean {
  return Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies }).length > 0;
}
