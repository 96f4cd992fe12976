import { posix } from "node:path";
import ts from "typescript-api";
import { cached } from "../../util/collections.ts";
import { isCode, isTyped, type Mode, type Package } from "./package.ts";
import type { Sources } from "./sources.ts";

export const RESOLUTION: ts.CompilerOptions = {
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  allowJs: true,
  allowImportingTsExtensions: true,
};

/** What one way of loading a package leads to. */
export interface Entry {
  owner: Package;
  subpath: string;
  /** False where the package does not offer it. */
  isOffered: boolean;
  /** Its code, by full name, the best first. Empty if the repository does not hold its source. */
  files: string[];
}

export function splitSpecifier(specifier: string): { name: string; subpath: string } {
  const [, name = "", rest = ""] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
  return { name, subpath: `.${rest}` };
}

export function entryOf(sources: Sources, specifier: string, mode: Mode): Entry | undefined {
  const { name, subpath } = splitSpecifier(specifier);
  const owner = sources.packages.get(name);
  if (!owner) return undefined;
  // A bundler, or a newer Node, loads what the other mode offers.
  const found = owner.files(subpath, owner.targets(subpath, mode).length > 0 ? mode : undefined);
  const isOffered =
    owner.targets(subpath, mode).length > 0 && (found.length > 0 || subpath === "." || owner.map !== undefined);
  const code = found.filter(isCode).toSorted((a, b) => Number(isTyped(b)) - Number(isTyped(a)));
  return { owner, subpath, isOffered, files: code.map((path) => `${sources.root}/${path}`) };
}

export interface Choices {
  /** Whether to read an entry's code in place of its declarations. */
  prefersCode?(specifier: string): boolean;
  /** It cannot be read on one side of the change, so it is left unresolved on both. */
  isOpaque?(specifier: string): boolean;
}

/** Finds the file behind an import, in a consumer and one version of its provider. */
export class Resolver {
  private readonly found = new Map<string, string | undefined>();

  constructor(
    readonly provider: Sources,
    readonly consumer: Sources | undefined,
    private readonly choices: Choices = {},
  ) {}

  homeOf(file: string): Sources {
    return this.consumer?.holds(file) ? this.consumer : this.provider;
  }

  /** The provider's entry that a specifier names. A consumer's own package of that name wins. */
  providerEntry(specifier: string, mode: Mode): Entry | undefined {
    const isOwn = this.consumer?.packages.has(splitSpecifier(specifier).name);
    return isOwn ? undefined : entryOf(this.provider, specifier, mode);
  }

  resolve(specifier: string, from: string, mode: Mode): string | undefined {
    return cached(this.found, `${mode} ${posix.dirname(from)}\0${specifier}`, () => {
      const home = this.homeOf(from);
      if (specifier.startsWith(".")) return this.byCompiler(specifier, from, home, mode);
      const entry = home === this.provider ? entryOf(home, specifier, mode) : this.providerEntry(specifier, mode);
      if (entry) {
        const code = this.choices.prefersCode?.(specifier) ? entry.files.find((file) => !isTyped(file)) : undefined;
        return this.choices.isOpaque?.(specifier) ? undefined : (code ?? entry.files[0]);
      }
      const found = entryOf(home, specifier, mode)?.files[0] ?? this.byCompiler(specifier, from, home, mode);
      // Both sides must see one copy of a package that they share.
      const mayShare = this.consumer && home === this.provider && (!found || found.includes("/node_modules/"));
      return (mayShare && this.byCompiler(specifier, `${this.consumer.root}/index.ts`, this.consumer, mode)) || found;
    });
  }

  private byCompiler(specifier: string, from: string, home: Sources, mode: Mode): string | undefined {
    const { paths, baseUrl, pathsBasePath, rootDirs } = home.optionsAt(from) ?? {};
    const options = { ...RESOLUTION, paths, baseUrl, pathsBasePath, rootDirs };
    const kind = mode === "require" ? ts.ModuleKind.CommonJS : ts.ModuleKind.ESNext;
    const file = ts.resolveModuleName(specifier, from, options, home, undefined, undefined, kind).resolvedModule
      ?.resolvedFileName;
    // An installed package's own JavaScript is not read.
    return file && isCode(file) && (isTyped(file) || !file.includes("/node_modules/")) ? file : undefined;
  }
}
