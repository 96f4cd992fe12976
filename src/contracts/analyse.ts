import { cached } from "../util/collections.ts";
import { compareText } from "../util/phrases.ts";
import { CODE_COMPARERS } from "./code-comparers.ts";
import type { Breach, Provider, SourceFiles, SourceLocation, Use } from "./contract.ts";
import { looksLikeContract, SCHEMA_COMPARERS } from "./schemas/index.ts";

export interface Consumer {
  name: string;
  files: SourceFiles;
}

export interface Break extends Omit<Breach, "isUnjudged"> {
  uses: (SourceLocation & { consumer: string })[];
}

export interface Analysis {
  /** Those with uses first. */
  breaks: Break[];
  /** Changes that could not be judged, each with the lines that may be affected. */
  unchecked: Break[];
  /** The files to check by hand: those of `unchecked`, and others that look like contracts and that nothing here can compare. */
  unread: string[];
  problems: string[];
}

/** What the provider's change breaks, and the lines of consumers that use it. `consumers` is asked only if need be. */
export async function analyseContracts(provider: Provider, consumers: () => Promise<Consumer[]>): Promise<Analysis> {
  const compared = await Promise.all([...CODE_COMPARERS, ...SCHEMA_COMPARERS].map((compare) => compare(provider)));
  const comparisons = compared.filter((comparison) => comparison !== undefined);
  const [breaks, unchecked] = [new Map<Breach, Break>(), new Map<Breach, Break>()];
  const entryFor = (breach: Breach, isUnsure = false): Break => {
    const { isUnjudged, ...facts } = breach;
    return cached(isUnjudged || isUnsure ? unchecked : breaks, breach, () => ({ ...facts, uses: [] }));
  };
  for (const breach of comparisons.flatMap(({ breaches }) => breaches)) entryFor(breach);

  const searching = comparisons.filter(({ breaches, needsConsumers }) => breaches.length > 0 || needsConsumers);
  const isSure = (use: Use): number => Number(!use.isUnsure);
  for (const { name, files } of searching.length > 0 ? await consumers() : []) {
    for (const comparison of searching) {
      const uses = await comparison.usesIn(files);
      uses.sort((a, b) => compareText(a.file, b.file) || a.line - b.line || isSure(b) - isSure(a));
      const seen = new Map<Breach, string>();
      for (const { breach, file, line, isUnsure } of uses) {
        if (seen.get(breach) !== `${line} ${file}`)
          entryFor(breach, isUnsure).uses.push({ consumer: name, file, line });
        seen.set(breach, `${line} ${file}`);
      }
    }
  }

  const covered = new Set(comparisons.flatMap((comparison) => comparison.covered));
  const unknown = provider.changed.filter(
    (path) => !covered.has(path) && looksLikeContract(path) && provider.before.paths.includes(path),
  );
  return {
    breaks: sorted(breaks),
    unchecked: sorted(unchecked),
    unread: [...new Set([...unknown, ...sorted(unchecked).map(({ origin }) => origin.file)])],
    problems: [...new Set(comparisons.flatMap(({ problems }) => problems))],
  };
}

function sorted(entries: ReadonlyMap<Breach, Break>): Break[] {
  const isUnused = ({ uses }: Break): number => Number(uses.length === 0);
  return [...entries.values()].sort((a, b) => isUnused(a) - isUnused(b) || compareText(a.symbol, b.symbol));
}

/** The files of `unread` that no entry of `unchecked` speaks for. */
export function unknownFiles({ unread, unchecked }: Analysis): string[] {
  return unread.filter((path) => !unchecked.some(({ origin }) => origin.file === path));
}
