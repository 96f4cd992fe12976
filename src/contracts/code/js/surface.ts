import { posix } from "node:path";
import type { Files } from "../../../platform/git/tree.ts";
import { cached } from "../../../util/collections.ts";
import type { SourceLocation } from "../../contract.ts";
import { withTree } from "../syntax.ts";
import { type Binding, type Module, readModule } from "./module.ts";
import { grammarOf, isCode, isTyped } from "./nodes.ts";
import type { Package } from "./package.ts";
import type { Signature } from "./signatures.ts";

export interface Export {
  origin: SourceLocation;
  isType: boolean;
  signatures: Signature[];
}

export interface Surface {
  names: Map<string, { file: string; binding: Binding }>;
  /** Why there may be more names. */
  unknown: string[];
  /** Other packages whose every name is passed on. */
  passedOn: string[];
  isOwnDefault: boolean;
}

/** Follows re-exports through one version of one package, parsing each file once. */
export class Surfaces {
  private readonly modules = new Map<string, Promise<Module | undefined>>();
  private readonly surfaces = new Map<string, Promise<Surface>>();

  constructor(
    private readonly files: Files,
    private readonly owner: Package,
  ) {}

  get filesRead(): string[] {
    return [...this.modules.keys()];
  }

  private module(file: string): Promise<Module | undefined> {
    return cached(this.modules, file, async () => {
      const text = isCode(file) ? await this.files.read(file) : undefined;
      if (text === undefined) return undefined;
      return withTree(grammarOf(file), text, (root) => readModule(root, text, file, this.owner.name));
    });
  }

  private resolve(file: string, specifier: string): string | undefined {
    if (!specifier.startsWith(".")) return undefined;
    return this.owner.find(posix.join(posix.dirname(file), specifier), isTyped(file));
  }

  private surface(entry: string): Promise<Surface> {
    return cached(this.surfaces, entry, async () => {
      const surface: Surface = { names: new Map(), unknown: [], passedOn: [], isOwnDefault: false };
      const reached = new Set([entry]);
      for (const file of reached) {
        const module = await this.module(file);
        if (!module || module.unknown) surface.unknown.push(`${file}: ${module?.unknown ?? "it is not code"}`);
        if (!module) continue;
        if (file === entry) surface.isOwnDefault = module.isOwnDefault;
        for (const [name, binding] of module.exports)
          if (!surface.names.has(name) && (name !== "default" || file === entry))
            surface.names.set(name, { file, binding });
        for (const specifier of module.stars) {
          const next = this.resolve(file, specifier);
          if (!specifier.startsWith(".")) surface.passedOn.push(specifier);
          if (next) reached.add(next);
          else surface.unknown.push(`${file}: it passes on everything in "${specifier}"`);
        }
      }
      return surface;
    });
  }

  /** What any of the entry files offers. */
  async of(entries: string[]): Promise<Surface> {
    const parts = await Promise.all(entries.map((entry) => this.surface(entry)));
    return {
      names: new Map(parts.toReversed().flatMap(({ names }) => [...names])),
      unknown: parts.flatMap(({ unknown }) => unknown),
      passedOn: parts.flatMap(({ passedOn }) => passedOn),
      isOwnDefault: parts.some(({ isOwnDefault }) => isOwnDefault),
    };
  }

  async declaration(file: string, binding: Binding, seen = new Set<Binding>()): Promise<Export> {
    const { name, from, line, isType = false, signatures = [] } = binding;
    if (name && !seen.has(binding)) {
      seen.add(binding);
      const target = from && this.resolve(file, from);
      const surface = target ? await this.surface(target) : undefined;
      const next = from
        ? surface?.names.get(name === "*" && surface.isOwnDefault ? "default" : name)
        : { file, binding: (await this.module(file))?.locals.get(name) };
      if (next?.binding) return this.declaration(next.file, next.binding, seen);
    }
    return { origin: { file, line }, isType, signatures };
  }
}
