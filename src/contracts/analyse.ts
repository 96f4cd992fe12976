import type { Files } from "../platform/git/tree.ts";
import { compareText } from "../util/phrases.ts";
import { CODE_COMPARERS } from "./code/index.ts";
import type { Breach, Provider, SourceLocation } from "./contract.ts";
import { looksLikeContract, SCHEMA_COMPARERS } from "./schemas/index.ts";

export interface Consumer {
  name: string;
  files: Files;
}

export interface Break extends Breach {
  uses: (SourceLocation & { consumer: string })[];
}

export interface Analysis {
  /** Those with uses first. */
  breaks: Break[];
  /** Changed files that look like contracts, and that nothing here can compare. */
  unread: string[];
  problems: string[];
}

/** What the provider's change breaks, and the lines of consumers that use it. `consumers` is asked only if need be. */
export async function analyseContracts(provider: Provider, consumers: () => Promise<Consumer[]>): Promise<Analysis> {
  const compared = await Promise.all([...CODE_COMPARERS, ...SCHEMA_COMPARERS].map((compare) => compare(provider)));
  const comparisons = compared.filter((comparison) => comparison !== undefined);
  const breaks = new Map(
    comparisons.flatMap(({ breaches }) => breaches).map((breach): [Breach, Break] => [breach, { ...breach, uses: [] }]),
  );
  for (const { name, files } of breaks.size > 0 ? await consumers() : []) {
    for (const comparison of comparisons.filter(({ breaches }) => breaches.length > 0)) {
      const uses = (await comparison.usesIn(files)).sort((a, b) => compareText(a.file, b.file) || a.line - b.line);
      for (const { breach, file, line } of uses) {
        const known = breaks.get(breach)?.uses ?? [];
        const last = known.at(-1);
        if (last?.consumer !== name || last.file !== file || last.line !== line)
          known.push({ consumer: name, file, line });
      }
    }
  }
  const covered = new Set(comparisons.flatMap((comparison) => comparison.covered));
  const isUnused = ({ uses }: Break): number => Number(uses.length === 0);
  return {
    breaks: [...breaks.values()].sort((a, b) => isUnused(a) - isUnused(b) || compareText(a.symbol, b.symbol)),
    unread: provider.changed.filter(
      (path) => !covered.has(path) && provider.before.paths.includes(path) && looksLikeContract(path),
    ),
    problems: [...new Set(comparisons.flatMap(({ problems }) => problems))],
  };
}
