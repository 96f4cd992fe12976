import type { Files } from "../platform/git/tree.ts";

export interface Provider {
  before: Files;
  after: Files;
  /** Every path that differs, under its old and its new name. */
  changed: readonly string[];
  /** The name that consumers import it by, where its manifest does not say. */
  packageName?: string;
}

export interface SourceLocation {
  file: string;
  line: number;
}

/** Something that the provider offered, and no longer offers in that form. */
export interface Breach {
  kind: string;
  symbol: string;
  /** What happened to it, in a few words, such as "removed". */
  change: string;
  /** Where the provider declared it, before the change. */
  origin: SourceLocation;
}

export type Use = SourceLocation & { breach: Breach };

export interface Comparison {
  breaches: Breach[];
  /** The changed files that were understood. */
  covered: string[];
  /** What could not be compared or searched, and why. `usesIn` may add to it. */
  problems: string[];
  usesIn(consumer: Files): Promise<Use[]>;
}

/** One kind of contract. Undefined if the change touches none of its kind; heavy parsers load only after that. */
export type Comparer = (provider: Provider) => Promise<Comparison | undefined>;
