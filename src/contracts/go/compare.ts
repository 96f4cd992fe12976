import type { Files } from "../../platform/git/tree.ts";
import type { Breach, Comparison, Provider } from "../contract.ts";
import { GoDifferences } from "./differences.ts";
import { filesByPackage, Universe } from "./packages.ts";
import { GoUses } from "./uses.ts";

async function universeOf(files: Files): Promise<Universe> {
  const universe = new Universe();
  for (const [path, paths] of await filesByPackage(files))
    await universe.read(
      files,
      path,
      paths.filter((file) => !file.endsWith("_test.go")),
    );
  return universe;
}

export async function compareGo(provider: Provider): Promise<Comparison> {
  const [before, after] = [await universeOf(provider.before), await universeOf(provider.after)];
  const differences = new GoDifferences(before, after);
  const removed = new Map<string, Breach>();
  const unreadable = new Map<string, string>();
  for (const [path, { name, origin }] of before.packages) {
    if (name === "main" || /(^|\/)internal(\/|$)/.test(path)) continue;
    const now = after.packages.get(path);
    if (!now) removed.set(path, { kind: "go-name", symbol: path, change: "package removed", origin });
    else if (now.unreadable && provider.changed.includes(now.unreadable)) unreadable.set(path, now.unreadable);
    else differences.comparePackage(path);
  }
  const found = [...differences.breaks.values()].flat();
  const problems: string[] = [];
  return {
    // Go's own rules do not count a new field as a break, so that is listed only where a literal is hit.
    breaches: [...removed.values(), ...found.flatMap(({ breach, hits }) => (hits === "unkeyed" ? [] : breach))],
    covered: [],
    problems,
    needsConsumers: found.length + unreadable.size > 0,
    async usesIn(consumer) {
      const imported = new Set<string>();
      const uses = await new GoUses(differences, removed).search(consumer, imported);
      for (const [path, file] of unreadable)
        if (imported.has(path)) problems.push(`Cannot tell whether ${path} lost names: ${file} does not parse.`);
      return uses;
    },
  };
}
