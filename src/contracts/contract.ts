import type { Files } from "../platform/git/tree.ts";

export interface SourceFiles extends Files {
  /** The same project on disk, where its installed packages can be read. */
  installedIn?: string;
}

export interface Provider {
  before: SourceFiles;
  after: SourceFiles;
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
  /** It changed in a way that may or may not break anybody. */
  isUnjudged?: boolean;
}

export interface Use extends SourceLocation {
  breach: Breach;
  /** The line has to do with what changed, and its text does not tell whether it breaks. */
  isUnsure?: boolean;
}

export interface Comparison {
  breaches: Breach[];
  /** The changed files that were understood. */
  covered: string[];
  /** What could not be compared or searched, and why. `usesIn` may add to it. */
  problems: string[];
  /** Only a look at a consumer tells what broke, so its uses can bring breaches of their own. */
  needsConsumers?: boolean;
  usesIn(consumer: SourceFiles): Promise<Use[]>;
}

/** One kind of contract. Undefined if the change touches none of its kind; heavy parsers load only after that. */
export type Comparer = (provider: Provider) => Promise<Comparison | undefined>;
