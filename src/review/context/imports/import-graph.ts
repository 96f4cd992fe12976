import { cached } from "../../../util/collections.ts";
import { ALL, type Binding, type Layout } from "./binding.ts";
import { importRulesFor } from "./languages.ts";

const MAX_FILES_READ = 600;
const MAX_CHARACTERS = 400_000;
/** Only these languages pass on a name that they import. */
const RE_EXPORTS = /\.(?:[cm]?[jt]sx?|py|rs)$/;

/** Which files the names in a file can come from. It reads imports as text, and runs nothing. */
export class ImportGraph {
  private readonly bindings = new Map<string, Promise<Binding[]>>();

  constructor(private readonly layout: Layout) {}

  async bindingsIn(path: string): Promise<Binding[]> {
    if (this.bindings.size >= MAX_FILES_READ && !this.bindings.has(path)) return [];
    return cached(this.bindings, path, async () => {
      const text = (await this.layout.read(path)).slice(0, MAX_CHARACTERS);
      return importRulesFor(path)?.bindings(path, text, this.layout) ?? [];
    });
  }

  async bindingOf(path: string, local: string): Promise<Binding | undefined> {
    return (await this.bindingsIn(path)).find((binding) => binding.local === local);
  }

  /** Whether the name `local` in `path` can mean something that `home` defines. */
  async leadsTo(path: string, local: string, home: string): Promise<boolean> {
    const isImported = await this.bindingOf(path, local);
    return (!isImported && sharePackage(path, home)) || this.follow(path, local, home, new Set());
  }

  /** Whether one of these modules is `home`, or passes on `name` from there. */
  async offers(modules: readonly string[], name: string, home: string, visited = new Set<string>()): Promise<boolean> {
    if (modules.includes(home)) return true;
    for (const module of modules)
      if (RE_EXPORTS.test(module) && (await this.follow(module, name, home, visited))) return true;
    return false;
  }

  /** Whether `path` imports anything from `home`, or shares its package. */
  async sees(path: string, home: string): Promise<boolean> {
    return sharePackage(path, home) || (await this.bindingsIn(path)).some(({ files }) => files.includes(home));
  }

  private async follow(path: string, local: string, home: string, visited: Set<string>): Promise<boolean> {
    if (visited.has(`${path} ${local}`)) return false;
    visited.add(`${path} ${local}`);
    const named = await this.bindingOf(path, local);
    if (named) return this.offers(named.files, named.name, home, visited);
    const open = (await this.bindingsIn(path)).filter((binding) => binding.local === ALL);
    return this.offers(
      open.flatMap(({ files }) => files),
      local,
      home,
      visited,
    );
  }
}

function sharePackage(path: string, other: string): boolean {
  const packageOf = importRulesFor(path)?.packageOf;
  return path === other || (packageOf !== undefined && packageOf(path) === packageOf(other));
}
