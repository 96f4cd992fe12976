import type ts from "typescript-api";
import { append, cached } from "../../util/collections.ts";
import type { Breach } from "../contract.ts";
import { arityChange, arityOf } from "./arity.ts";
import { isCode, isTyped, type Package } from "./package.ts";
import { type Parser, placeOf } from "./program.ts";
import { type Choices, entryOf, Resolver } from "./resolver.ts";
import type { Sources } from "./sources.ts";
import { type Loading, type Surface, surfacesOf } from "./surface.ts";

/** What the entry points have lost, whoever uses them. All else that changed is found in the consumers. */
export class Differences {
  readonly breaches = new Map<string, Breach>();
  /** Exports, by their declaration before the change. */
  readonly removed = new Map<ts.Node, Breach>();
  readonly resized = new Map<ts.Node, { breach: Breach; was: number; least: number }>();
  /** They may be gone, or only out of the compiler's sight. */
  readonly doubted = new Set<ts.Node>();
  /** By specifier. They concern only a consumer that imports it. */
  readonly problems = new Map<string, string[]>();
  readonly unjudged = new Map<string, Breach>();
  /** The specifiers whose default import can only be the module itself. */
  readonly withoutDefault = new Set<string>();
  private readonly codeOnly = new Set<string>();
  private readonly byName = new Map<string, Breach>();

  constructor(
    readonly before: Sources,
    readonly after: Sources,
    readonly parser: Parser,
  ) {}

  /** The ways to read the provider: by its declarations, and also by its code where that has lost more. */
  get readings(): Choices[] {
    const isOpaque = (specifier: string): boolean => this.fateOf({ specifier, mode: "import" }) === "opaque";
    const prefersCode = (specifier: string): boolean => this.codeOnly.has(specifier);
    return this.codeOnly.size > 0 ? [{ isOpaque }, { isOpaque, prefersCode }] : [{ isOpaque }];
  }

  /** A declaration that many subpaths reach is one breach. */
  record(breach: Breach, identity = breach.change): Breach {
    return cached(this.breaches, JSON.stringify([breach.symbol, breach.origin, identity]), () => breach);
  }

  fateOf({ specifier, mode }: Loading): "absent" | "removed" | "opaque" | "kept" {
    const [old, now] = [entryOf(this.before, specifier, mode), entryOf(this.after, specifier, mode)];
    if (!old?.isOffered) return "absent";
    if (this.after.unreadable.includes(`${old.owner.folder}package.json`)) return "opaque";
    const targets = [old, now].map((entry) => entry?.owner.targets(old.subpath, mode).join());
    const lostItsFile =
      old.subpath !== "." && old.files.length > 0 && now?.files.length === 0 && targets[0] === targets[1];
    if (!now?.isOffered || lostItsFile) return "removed";
    if (!old.owner.targets(old.subpath, mode).some(isCode) && old.files.length === 0) return "absent";
    return old.files.length > 0 && now.files.length > 0 ? "kept" : "opaque";
  }

  removedEntry({ specifier, mode }: Loading): Breach {
    const { owner, files = [] } = entryOf(this.before, specifier, mode) ?? {};
    const origin = { file: files[0] ? this.before.pathOf(files[0]) : `${owner?.folder}package.json`, line: 1 };
    const isPartly = this.fateOf({ specifier, mode: mode === "import" ? "require" : "import" }) === "kept";
    const change = isPartly ? `can no longer be loaded with ${mode}` : "entry point removed";
    const isListed = owner?.listed().some((subpath) => owner.name + subpath.slice(1) === specifier);
    const key = JSON.stringify([isListed ? specifier : "", origin, change]);
    return cached(this.breaches, key, () => ({ kind: "js-export", symbol: specifier, change, origin }));
  }

  compare(subpaths: ReadonlyMap<Package, string[]>): void {
    const all = [...subpaths].flatMap(([{ name }, own]) =>
      own.flatMap((subpath) =>
        (["import", "require"] as const).map((mode) => ({ specifier: name + subpath.slice(1), mode })),
      ),
    );
    for (const loading of all) if (this.fateOf(loading) === "removed") this.removedEntry(loading);
    const kept = all.filter((loading) => this.fateOf(loading) === "kept");
    for (const [loading, old, now] of this.surfaces(kept, {})) this.compareNames(loading, old, now);

    // Declarations can speak for code that cannot be read, but cannot keep alive what the code has lost.
    const hasBoth = ({ specifier, mode }: Loading): boolean =>
      [this.before, this.after].every((side) => new Set(entryOf(side, specifier, mode)?.files.map(isTyped)).size === 2);
    const declared = new Set([...this.removed.values()].map(({ symbol }) => symbol));
    for (const [loading, old, now] of this.surfaces(kept.filter(hasBoth), { prefersCode: () => true })) {
      const isLost = (name: string): boolean => name !== "default" && !now.names.has(name) && !declared.has(name);
      if (now.unknown || now.names.size === 0 || ![...old.names.keys()].some(isLost)) continue;
      this.codeOnly.add(loading.specifier);
      this.compareNames(loading, old, now);
    }
  }

  private surfaces(loadings: Loading[], choices: Choices): [Loading, Surface, Surface][] {
    if (loadings.length === 0) return [];
    const [old = [], now = []] = [this.before, this.after].map((side) =>
      surfacesOf(loadings, new Resolver(side, undefined, choices), this.parser),
    );
    return loadings.flatMap((loading, index) => (old[index] && now[index] ? [[loading, old[index], now[index]]] : []));
  }

  private compareNames({ specifier, mode }: Loading, old: Surface, now: Surface): void {
    const doubt = (why: string): void =>
      append(this.problems, specifier, `Cannot tell whether ${specifier} lost exports (${why}).`);
    if (mode === "import" && !old.hasDefault) this.withoutDefault.add(specifier);
    for (const dependency of old.passedOn)
      if (!now.passedOn.includes(dependency)) doubt(`it no longer passes on everything in "${dependency}"`);
    if (old.unknown && old.passedOn.length === 0) {
      const origin = { file: this.before.pathOf(entryOf(this.before, specifier, mode)?.files[0] ?? ""), line: 1 };
      const change = `changed, and ${old.unknown}`;
      this.unjudged.set(specifier, { kind: "js-export", symbol: specifier, change, origin, isUnjudged: true });
    }
    for (const [symbol, { declaration, isType, signatures }] of old.names) {
      const facts = { kind: isType ? "ts-type" : "js-export", symbol, origin: placeOf(declaration, this.before) };
      // Builds for import and for require declare the same name in different files.
      const breachOf = (change: string): Breach =>
        cached(this.byName, `${specifier} ${symbol} ${change}`, () => this.record({ ...facts, change }));
      const kept = now.names.get(symbol);
      const change = kept && arityChange(signatures, kept.signatures);
      if (kept && change) {
        const sizes = { was: arityOf(signatures).least, least: arityOf(kept.signatures).least };
        this.resized.set(declaration, { breach: breachOf(change), ...sizes });
      } else if (!kept && now.unknown) {
        this.doubted.add(declaration);
        doubt(now.unknown);
      } else if (!kept) this.removed.set(declaration, breachOf("removed"));
    }
  }
}
