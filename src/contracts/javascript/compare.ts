import type { Comparison, Provider } from "../contract.ts";
import { isPublished } from "../schemas/scan.ts";
import { ConsumerCheck } from "./check.ts";
import { Differences } from "./differences.ts";
import { isInstalled, type Package } from "./package.ts";
import { Parser } from "./program.ts";
import { Sources } from "./sources.ts";

export async function compareJavaScript(provider: Provider): Promise<Comparison> {
  const before = await Sources.load("/provider", provider.before, provider.packageName);
  const after = await Sources.load("/provider", provider.after, provider.packageName);
  const changed = new Set(provider.changed);
  const problems = [...before.unreadable, ...after.unreadable]
    .filter((path) => changed.has(path))
    .map((path) => `${path} is not a valid manifest, so its package was not compared.`);

  const reached = packagesReached(before, provider.changed.filter(isPublished));
  const folders = [...before.packages.values()].map(({ folder }) => folder).sort((a, b) => b.length - a.length);
  const subpathsOf = (owner: Package): string[] => {
    const successor = after.packages.get(owner.name);
    // Without a map every file is an entry point: look at those that changed, and at the indexes that gather them.
    const mayDiffer = (path: string): boolean =>
      !successor || !!owner.map || !!successor.map || changed.has(path) || /\/index\.[\w.]+$/.test(path);
    const deep = provider.before.paths
      .filter((path) => !isInstalled(path) && mayDiffer(path))
      .filter((path) => folders.find((folder) => path.startsWith(folder)) === owner.folder)
      .flatMap((path) => owner.subpathsTo(path));
    return [...new Set([...owner.listed(), ...deep])];
  };
  const differences = new Differences(before, after, new Parser());
  differences.compare(new Map(reached.map((owner) => [owner, subpathsOf(owner)])));

  const names = new Set(reached.map(({ name }) => name));
  return {
    breaches: [...differences.breaches.values()],
    // Types say nothing of the routes or schemas in a file, so only declaration files count as understood.
    covered: provider.changed.filter((path) => /\.d\.[cm]?ts$|(^|\/)package\.json$/.test(path)),
    problems,
    needsConsumers: names.size > 0,
    usesIn: async (files) =>
      new ConsumerCheck(differences, (await Sources.load("/consumer", files)).withoutAliases(), names, problems).run(),
  };
}

/** The packages that hold a changed file, and those of the same repository that may pass it on. */
function packagesReached(sources: Sources, changed: readonly string[]): Package[] {
  const all = [...sources.packages.values()];
  const reached = new Set(all.filter(({ folder }) => changed.some((path) => path.startsWith(folder))));
  const isShared = changed.some((path) => !all.some(({ folder }) => folder && path.startsWith(folder)));
  for (const { name } of reached) {
    for (const other of all) {
      if (sources.texts.get(`${sources.root}/${other.folder}package.json`)?.includes(JSON.stringify(name)))
        reached.add(other);
    }
  }
  // A path alias can reach a file that belongs to no package.
  return isShared ? all : [...reached];
}
