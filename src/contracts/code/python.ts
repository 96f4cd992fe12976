import type { Files } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import { clip } from "../../util/phrases.ts";
import type { Breach, Comparison, Provider, SourceLocation, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { children, field, isField, lineOf, type Node, scopeFinder, tokens, withTree } from "./syntax.ts";

interface Link {
  module: string;
  name: string;
}

interface Name {
  line: number;
  /** False for what the module imports only for its own use. */
  isPublic: boolean;
  /** Where an unconditional import takes it from. */
  source?: Link;
}

interface Module {
  names: Map<string, Name>;
  stars: string[];
  all?: string[];
  isDynamic: boolean;
}

const isPython = (path: string): boolean => /\.pyi?$/.test(path) && !/(^|\/)(site-packages|\.?venv)\//.test(path);
const PRIVATE = /(^|\/)(tests?|docs?|examples?|scripts|\.[^/]+)\/|(^|\/)(test_\w*|\w*_test|conftest|setup)\.py$/;
const COMPOUND = /^(block|decorated_definition|expression_statement|(if|try|with|for|while)_statement|\w+_clause)$/;

/** The file of each module, by its dotted name. */
function modulesIn(files: Files): Map<string, string> {
  const manifests = files.paths.filter((path) => /(^|\/)(pyproject\.toml|setup\.(py|cfg))$/.test(path));
  const roots = ["", ...manifests.map((path) => path.replace(/[^/]+$/, ""))]
    .flatMap((root) => [root, `${root}src/`])
    .sort((a, b) => b.length - a.length);
  const paths = new Set(files.paths);
  const modules = new Map<string, string>();
  for (const path of files.paths.filter((file) => isPython(file) && !PRIVATE.test(file)).sort()) {
    let root = roots.find((folder) => path.startsWith(folder)) ?? "";
    const holder = /^(lib|python)\//.exec(path.slice(root.length))?.[0];
    if (holder && !paths.has(`${root}${holder}__init__.py`)) root += holder;
    const name = path
      .slice(root.length)
      .replace(/(\/__init__)?\.pyi?$/, "")
      .replaceAll("/", ".");
    if (!modules.has(name)) modules.set(name, path);
  }
  return modules;
}

/** `import a.b` binds `a`; `path` is the dotted name of what is bound, and `whole` of what is loaded. */
function importsOf(statement: Node): { name: string; local: string; path: string; whole: string; at: Node }[] {
  const from = field(statement, "module_name")?.text;
  return statement.childrenForFieldName("name").map((at) => {
    const name = (field(at, "name") ?? at).text;
    const alias = field(at, "alias")?.text;
    const whole = from ? `${from}.${name}` : name;
    const local = alias ?? name.split(".")[0] ?? name;
    return { name, local, path: from || alias ? whole : local, whole, at };
  });
}

const isImport = (node: Node): boolean => /^import(_from)?_statement$/.test(node.type);
const isStar = (node: Node): boolean => children(node).some(({ type }) => type === "wildcard_import");
const statementsIn = (node: Node): Node[] =>
  children(node).flatMap((child) => (COMPOUND.test(child.type) ? [child, ...statementsIn(child)] : [child]));

function targets(node: Node | undefined): string[] {
  if (node?.type === "identifier") return [node.text];
  if (node && /(typed|default)_parameter$|^generic_type$/.test(node.type)) return targets(children(node)[0]);
  return node && /pattern|parameters$|^type$/.test(node.type) ? children(node).flatMap(targets) : [];
}

function defined(node: Node | undefined): string[] {
  if (node?.type.endsWith("_definition")) return targets(field(node, "name"));
  if (!node || !/^(assignment|for_statement|for_in_clause|type_alias_statement)$/.test(node.type)) return [];
  return [...targets(field(node, "left")), ...defined(field(node, "right"))];
}

/** Any use of the module's own names that is not plainly a read. */
const COMPUTES_NAMES =
  /(?<!\bin |__import__\([^()\n]{0,100})\bglobals\(\)(?!\.(?:get|items|keys|values)\(|\[[^[\]\n]*\](?!\s*=[^=]))|\bsys\.modules\[__name__\]/;

/** The full name of the module that `from` means in `file`, which is the module `name`. */
function absolute(from: string, name: string, file: string): string {
  const dots = /^\.*/.exec(from)?.[0].length ?? 0;
  const base = dots ? `${name}${file.includes("__init__.py") ? "._" : ""}`.split(".").slice(0, -dots) : [];
  return [...base, from.slice(dots)].filter(Boolean).join(".");
}

function readModule(root: Node, text: string, path: string, dotted: string): Module {
  const isDynamic = root.hasError || COMPUTES_NAMES.test(text);
  const module: Module = { names: new Map(), stars: [], isDynamic };
  for (const node of statementsIn(root)) {
    for (const name of defined(node)) module.names.set(name, { line: lineOf(node), isPublic: true });
    if (field(node, "left")?.text === "__all__")
      module.all = [...(module.all ?? []), ...node.descendantsOfType("string_content").map((name) => name.text)];
    if (!isImport(node)) continue;
    const from = field(node, "module_name")?.text;
    if (from && isStar(node)) module.stars.push(absolute(from, dotted, path));
    const isOwn = !!from && (from.startsWith(".") || path.split("/").includes(from.split(".")[0] ?? ""));
    const isPlain = isOwn && node.parent?.type === "module";
    for (const { name, local, at } of importsOf(node)) {
      const isPublic = (isOwn && /__init__\.pyi?$/.test(path)) || field(at, "name")?.text === local;
      const source = from && isPlain ? { module: absolute(from, dotted, path), name } : undefined;
      if (!module.names.has(local)) module.names.set(local, { line: lineOf(at), isPublic, source });
    }
  }
  module.isDynamic ||= module.names.has("__getattr__");
  return module;
}

interface Surface {
  names: Map<string, SourceLocation & Name>;
  isKnown: boolean;
  all?: string[];
}

class Version {
  readonly modules: Map<string, string>;
  readonly packages = new Set<string>();
  private readonly parsed = new Map<string, Promise<Module>>();
  private readonly surfaces = new Map<string, Promise<Surface>>();

  constructor(private readonly files: Files) {
    this.modules = modulesIn(files);
    for (const name of this.modules.keys()) for (const prefix of prefixes(name)) this.packages.add(prefix);
  }

  surface(name: string): Promise<Surface> {
    return cached(this.surfaces, name, () => this.read(name, new Set()));
  }

  /** Follows a name to where it is passed on from, and gives the step that is sure to fail, if one is. */
  async missingLink(link: Link, seen = new Set<string>()): Promise<Link | undefined> {
    const { module, name } = link;
    const whole = `${module}.${name}`;
    if (this.packages.has(whole) || !this.packages.has(module.split(".")[0] ?? "")) return undefined;
    if (seen.has(whole) || !this.packages.has(module)) return link;
    const { names, isKnown } = await this.surface(module);
    const found = names.get(name);
    if (!found) return isKnown ? link : undefined;
    return found.source && this.missingLink(found.source, seen.add(whole));
  }

  private async read(name: string, seen: Set<string>): Promise<Surface> {
    const names: Surface["names"] = new Map();
    const file = this.modules.get(name);
    if (!file || seen.has(name)) return { names, isKnown: seen.has(name) || this.packages.has(name) };
    const module = await cached(this.parsed, file, async () => {
      const text = (await this.files.read(file)) ?? "";
      return withTree("python", text, (root) => readModule(root, text, file, name));
    });
    let isKnown = !module.isDynamic;
    for (const star of module.stars) {
      const source = await this.read(star, new Set([...seen, name]));
      isKnown &&= source.isKnown;
      for (const [key, place] of source.names) if (source.all?.includes(key) ?? true) names.set(key, place);
    }
    for (const [key, own] of module.names)
      names.set(key, { ...own, file, isPublic: module.all?.includes(key) || (own.isPublic && !key.startsWith("_")) });
    return { names, isKnown, all: module.all?.length ? module.all : undefined };
  }
}

const prefixes = (name: string): string[] => name.split(".").map((_, end, parts) => parts.slice(0, end + 1).join("."));

function declaredIn(scope: Node): string[] {
  if (!/^(module|function_definition|lambda|generator_expression|\w+_comprehension)$/.test(scope.type)) return [];
  const statements = statementsIn(scope.type === "function_definition" ? (field(scope, "body") ?? scope) : scope);
  const imported = statements.filter(isImport).flatMap((node) => importsOf(node).map(({ local }) => local));
  return [...targets(field(scope, "parameters")), ...statements.flatMap(defined), ...imported];
}

function usesInFile(root: Node, text: string, broken: Map<string, Breach>): { breach: Breach; line: number }[] {
  const uses: { breach: Breach; line: number }[] = [];
  const scopeOf = scopeFinder(declaredIn);
  const follow = (local: string, path: string, scope: number | undefined): void => {
    for (const token of tokens(root, text, local)) {
      const isLabel = isField(token, "attribute") || isField(token, "name") || token.parent?.type === "dotted_name";
      if (token.type !== "identifier" || isLabel || scopeOf(token, local) !== scope) continue;
      let [node, name] = [token, path];
      while (!broken.has(name) && node.parent?.type === "attribute") {
        node = node.parent;
        name += `.${field(node, "attribute")?.text}`;
      }
      const breach = broken.get(name);
      if (breach) uses.push({ breach, line: lineOf(field(node, "attribute") ?? node) });
    }
  };
  for (const statement of root.descendantsOfType(["import_statement", "import_from_statement"])) {
    const from = field(statement, "module_name")?.text;
    if (from?.startsWith(".")) continue;
    for (const { local, path, whole, at } of importsOf(statement)) {
      const breach = prefixes(whole)
        .map((name) => broken.get(name))
        .find(Boolean);
      if (breach) uses.push({ breach, line: lineOf(at) });
      follow(local, path, scopeOf(at, local));
    }
    for (const [name, breach] of isStar(statement) ? broken : []) {
      if (name === from) uses.push({ breach, line: lineOf(statement) });
      if (name === `${from}.${breach.symbol}`) follow(breach.symbol, name, undefined);
    }
  }
  return uses;
}

/** Whether a module can lose a public name when another changes. */
async function mayPassOn(files: Files, file: string): Promise<boolean> {
  return file.includes("__init__.py") || /import\s+\*|__all__|\b(\w+) as \1\b/.test((await files.read(file)) ?? "");
}

export async function comparePython(provider: Provider): Promise<Comparison> {
  const [before, after] = [new Version(provider.before), new Version(provider.after)];
  const broken = new Map<string, Breach>();
  const distinct = new Map<string, Breach>();
  const problems: string[] = [];
  const changed = new Set(provider.changed);
  const record = (name: string, symbol: string, change: string, { file, line }: SourceLocation): void => {
    const breach = { kind: "python-name", symbol, change, origin: { file, line } };
    broken.set(
      name,
      cached(distinct, JSON.stringify(breach), () => breach),
    );
  };
  for (const [name, file] of before.modules) {
    if (/(^|\.)_/.test(name)) continue;
    if (!after.packages.has(name)) record(name, name, "module removed", { file, line: 1 });
    else if (changed.has(file) || (await mayPassOn(provider.before, file))) {
      const [old, now] = [await before.surface(name), await after.surface(name)];
      const unsure: string[] = [];
      for (const [symbol, place] of old.names) {
        if (!place.isPublic || after.packages.has(`${name}.${symbol}`)) continue;
        const link = { module: name, name: symbol };
        const missing = await after.missingLink(link);
        if (missing && !(now.names.has(symbol) && (await before.missingLink(link)))) {
          const origin = (await before.surface(missing.module)).names.get(missing.name) ?? place;
          record(`${name}.${symbol}`, symbol, "removed", origin);
        } else if (!now.names.has(symbol)) unsure.push(symbol);
      }
      if (unsure.length > 0)
        problems.push(
          `Cannot tell whether ${name} lost ${clip(unsure.join(", "), 200)}: some names are computed or come from elsewhere.`,
        );
    }
  }
  const words = [...broken.keys()].map((name) => [name.split(".")[0] ?? "", name.split(".").at(-1) ?? ""]);
  async function usesIn(consumer: Files) {
    const uses: Use[] = [];
    // A consumer's own module wins over the provider's of the same name.
    const own = modulesIn(consumer);
    const foreign = new Map([...broken].filter(([name]) => !own.has(name.split(".")[0] ?? "")));
    for await (const [file, text] of texts(consumer, consumer.paths.filter(isPython))) {
      if (!words.some((pair) => pair.every((word) => text.includes(word)))) continue;
      for (const use of await withTree("python", text, (root) => usesInFile(root, text, foreign)))
        uses.push({ ...use, file });
    }
    return uses;
  }
  return { breaches: [...distinct.values()], covered: [], problems, usesIn };
}
