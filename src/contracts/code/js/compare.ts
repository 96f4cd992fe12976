import { cached } from "../../../util/collections.ts";
import type { Breach, Comparison, Provider } from "../../contract.ts";
import { isCode, isTyped } from "./nodes.ts";
import { type Package, readPackages } from "./package.ts";
import { incompatibility } from "./signatures.ts";
import { type Surface, Surfaces } from "./surface.ts";
import { type BrokenEntry, findUses } from "./uses.ts";

interface Version {
  owner: Package;
  surfaces: Surfaces;
}

async function offered({ surfaces }: Version, files: string[]) {
  const part = (entries: string[]) => (entries.length > 0 ? surfaces.of(entries) : undefined);
  const [typed, plain] = [files.filter(isTyped), files.filter((file) => !isTyped(file))];
  return { all: await surfaces.of([...typed, ...plain]), typed: await part(typed), plain: await part(plain) };
}

const lacks = (surface: Surface | undefined, name: string): boolean =>
  surface?.unknown.length === 0 && !surface.names.has(name);

class Differences {
  readonly breaches = new Map<string, Breach>();
  readonly entries = new Map<string, BrokenEntry>();
  readonly problems: string[] = [];

  /** A declaration that many subpaths reach is one breach. */
  private record(breach: Breach, identity = breach.symbol): Breach {
    return cached(this.breaches, JSON.stringify([identity, breach.origin, breach.change]), () => breach);
  }

  async compare(subpath: string, before: Version, after: Version | undefined): Promise<void> {
    const specifier = before.owner.name + subpath.slice(1);
    const oldFiles = before.owner.files(subpath);
    const newFiles = after?.owner.files(subpath) ?? [];
    const [oldTargets, newTargets] = [before.owner.targets(subpath), after?.owner.targets(subpath) ?? []];
    if (oldTargets.length === 0 || (oldFiles.length === 0 && !before.owner.map)) return;
    const lostItsFile = subpath !== "." && oldFiles.length > 0 && `${oldTargets}` === `${newTargets}`;
    if (!after || newTargets.length === 0 || (newFiles.length === 0 && lostItsFile)) {
      const origin = { file: oldFiles[0] ?? `${before.owner.folder}package.json`, line: 1 };
      const breach = { kind: "js-export", symbol: specifier, change: "entry point removed", origin };
      const isListed = before.owner.listed().includes(subpath);
      this.entries.set(specifier, { removed: this.record(breach, isListed ? specifier : ""), names: new Map() });
    } else if (oldFiles.length === 0 || newFiles.length === 0) {
      if (oldTargets.some(isCode))
        this.problems.push(`${specifier} was not compared: the source of ${newTargets[0]} is not in the repository.`);
    } else if (oldFiles.some(isCode)) {
      await this.compareNames(specifier, before, after, oldFiles.filter(isCode), newFiles.filter(isCode));
    }
  }

  private async compareNames(specifier: string, before: Version, after: Version, from: string[], to: string[]) {
    const [old, now] = [await offered(before, from), await offered(after, to)];
    const names: BrokenEntry["names"] = new Map();
    const doubt = (why: string | undefined) =>
      this.problems.push(`Cannot tell whether ${before.owner.name} lost exports (${why}).`);
    for (const dependency of old.all.passedOn)
      if (!now.all.passedOn.includes(dependency)) doubt(`it no longer passes on everything in "${dependency}"`);
    for (const [symbol, { file, binding }] of old.all.names) {
      const { origin, isType, signatures } = await before.surfaces.declaration(file, binding);
      const kind = isType ? "ts-type" : "js-export";
      const kept = now.all.names.get(symbol);
      // Declarations can speak for a bundle that cannot be read, but cannot keep alive what the code has lost.
      const isRemoved =
        (!kept && (lacks(now.all, symbol) || (old.typed?.names.has(symbol) && lacks(now.typed, symbol)))) ||
        (symbol !== "default" && old.plain?.names.has(symbol) && lacks(now.plain, symbol));
      if (isRemoved) names.set(symbol, { breach: this.record({ kind, symbol, change: "removed", origin }) });
      else if (!kept) doubt(now.all.unknown[0]);
      else {
        const next = await after.surfaces.declaration(kept.file, kept.binding);
        const change = incompatibility(signatures, next.signatures);
        if (!change || isTyped(origin.file) !== isTyped(next.origin.file)) continue;
        const calls = { before: signatures, after: next.signatures };
        names.set(symbol, { breach: this.record({ kind, symbol, change, origin }), calls });
      }
    }
    const isOwnDefault = old.all.isOwnDefault || !old.all.names.has("default");
    if (names.size > 0) this.entries.set(specifier, { names, isOwnDefault });
  }
}

export async function compareJavaScript(provider: Provider): Promise<Comparison> {
  const old = await readPackages(provider.before, provider.packageName);
  const now = await readPackages(provider.after, provider.packageName);
  const differences = new Differences();
  const { breaches, entries, problems } = differences;
  const changed = new Set(provider.changed);
  const covered = new Set<string>();
  for (const path of [...old.unreadable, ...now.unreadable])
    if (changed.has(path)) problems.push(`${path} is not a valid manifest, so its package was not compared.`);
  const folders = [...old.packages.values()].map(({ folder }) => folder).sort((a, b) => b.length - a.length);
  for (const [name, owner] of old.packages) {
    const manifest = `${owner.folder}package.json`;
    if (now.unreadable.includes(manifest) || !provider.changed.some((path) => path.startsWith(owner.folder))) continue;
    const successor = now.packages.get(name);
    const before = { owner, surfaces: new Surfaces(provider.before, owner) };
    const after = successor && { owner: successor, surfaces: new Surfaces(provider.after, successor) };
    // Without a map every file is an entry point: look at those that changed, and at the indexes that gather them.
    const mayDiffer = (path: string): boolean =>
      !successor || !!owner.map || !!successor.map || changed.has(path) || /\/index\.[\w.]+$/.test(path);
    const reached = provider.before.paths
      .filter((path) => !path.includes("node_modules/") && mayDiffer(path))
      .filter((path) => folders.find((folder) => path.startsWith(folder)) === owner.folder)
      .flatMap((path) => owner.subpathsTo(path));
    for (const subpath of new Set([...owner.listed(), ...reached])) await differences.compare(subpath, before, after);
    if (changed.has(manifest)) covered.add(manifest);
    // Exports say nothing of the routes or schemas in a file, so only declaration files count as understood.
    for (const file of before.surfaces.filesRead)
      if (changed.has(file) && /\.d\.[cm]?ts$/.test(file)) covered.add(file);
  }
  return {
    breaches: [...breaches.values()],
    covered: [...covered],
    problems,
    usesIn: (consumer) => findUses(consumer, [...old.packages.keys()], entries),
  };
}
