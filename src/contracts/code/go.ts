import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import type { Breach, Comparison, Provider, SourceLocation, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { children, field, isField, lineOf, type Node, tokens, unquoted, withTree } from "./syntax.ts";

interface GoPackage {
  name: string;
  origin: SourceLocation;
  names: Map<string, SourceLocation>;
}

interface BrokenPackage {
  name: string;
  removed?: Breach;
  names: Map<string, Breach>;
}

const isGo = (path: string): boolean => path.endsWith(".go") && !/(^|\/)(vendor|testdata)\//.test(path);
const isPublic = (path: string): boolean => isGo(path) && !/(^|\/)internal\/|_test\.go$/.test(path);

/** The public files of each import path. */
async function packagesIn(files: Files): Promise<Map<string, string[]>> {
  const modules: { folder: string; path: string }[] = [];
  for await (const [file, text] of texts(
    files,
    files.paths.filter((path) => posix.basename(path) === "go.mod"),
  )) {
    const path = /^\s*module\s+"?([^\s"]+)/m.exec(text)?.[1];
    if (path) modules.push({ folder: file.slice(0, -"go.mod".length), path });
  }
  modules.sort((a, b) => b.folder.length - a.folder.length);
  const packages = new Map<string, string[]>();
  for (const file of files.paths.filter(isPublic)) {
    const module = modules.find(({ folder }) => file.startsWith(folder));
    if (!module) continue;
    const path = posix.join(module.path, posix.dirname(file.slice(module.folder.length)));
    packages.set(path, [...(packages.get(path) ?? []), file]);
  }
  return packages;
}

function declared(node: Node): Node[] {
  if (/^(var|const|type)_declaration$|^(var_spec|statement|parameter)_list$/.test(node.type))
    return children(node).flatMap(declared);
  if (/^(short_var_declaration|range_clause)$/.test(node.type)) return children(field(node, "left"));
  if (node.type === "for_clause") return children(node).flatMap(declared);
  const isNamed = /^(var|const|type)_spec$|^type_alias$|(function|parameter)_declaration$/.test(node.type);
  return isNamed ? node.childrenForFieldName("name") : [];
}

async function readPackage(files: Files, paths: string[], unreadable: string[]): Promise<GoPackage | undefined> {
  let found: GoPackage | undefined;
  for await (const [file, text] of texts(files, paths))
    await withTree("go", `${text}\n`, (root) => {
      if (root.descendantsOfType("ERROR").length > 0) unreadable.push(file);
      const [name] = children(children(root).find(({ type }) => type === "package_clause"));
      if (!name || name.text === "main") return;
      found ??= { name: name.text, origin: { file, line: lineOf(name) }, names: new Map() };
      for (const node of children(root).flatMap(declared))
        if (/^\p{Lu}/u.test(node.text)) found.names.set(node.text, { file, line: lineOf(node) });
    });
  return found;
}

function usesInFile(root: Node, text: string, broken: Map<string, BrokenPackage>): { breach: Breach; line: number }[] {
  const uses: { breach: Breach; line: number }[] = [];
  const isShadowed = (name: string, token: Node): boolean => {
    for (let scope = token.parent; scope; scope = scope.parent)
      if (children(scope).some((part) => part.endIndex <= token.startIndex && declares(part, name))) return true;
    return false;
  };
  for (const spec of root.descendantsOfType("import_spec")) {
    const target = broken.get(unquoted(field(spec, "path") ?? spec));
    if (target?.removed) uses.push({ breach: target.removed, line: lineOf(spec) });
    const local = field(spec, "name")?.text ?? target?.name ?? "";
    for (const [name, breach] of target?.names ?? [])
      for (const token of tokens(root, text, name)) {
        const isQualified =
          /^(selector_expression|qualified_type)$/.test(token.parent?.type ?? "") && !isField(token, "operand");
        const isUse = isQualified
          ? children(token.parent)[0]?.text === local && !isShadowed(local, token)
          : local === "." && /^(type_)?identifier$/.test(token.type) && !isShadowed(name, token);
        if (isUse) uses.push({ breach, line: lineOf(token) });
      }
  }
  return uses;
}

const declares = (node: Node, name: string): boolean => declared(node).some(({ text }) => text === name);

export async function compareGo(provider: Provider): Promise<Comparison> {
  const [before, after] = [await packagesIn(provider.before), await packagesIn(provider.after)];
  const changed = new Set(provider.changed);
  const broken = new Map<string, BrokenPackage>();
  const problems: string[] = [];
  for (const [path, files] of before) {
    if (after.has(path) && !files.some((file) => changed.has(file))) continue;
    const unreadable: string[] = [];
    const old = await readPackage(provider.before, files, []);
    const now = await readPackage(provider.after, after.get(path) ?? [], unreadable);
    const lost = [...(old?.names ?? [])].filter(([name]) => !now?.names.has(name));
    if (!old || (now && lost.length === 0)) continue;
    const breach = (symbol: string, change: string, origin: SourceLocation): Breach => ({
      kind: "go-name",
      symbol,
      change,
      origin,
    });
    if (unreadable.length > 0)
      problems.push(`Cannot tell whether ${path} lost names: ${unreadable[0]} does not parse.`);
    else if (!now)
      broken.set(path, { name: old.name, removed: breach(path, "package removed", old.origin), names: new Map() });
    else
      broken.set(path, {
        name: old.name,
        names: new Map(lost.map(([name, at]) => [name, breach(name, "removed", at)])),
      });
  }
  async function usesIn(consumer: Files) {
    const uses: Use[] = [];
    for await (const [file, text] of texts(consumer, consumer.paths.filter(isGo))) {
      if (![...broken.keys()].some((path) => text.includes(path))) continue;
      for (const use of await withTree("go", text, (root) => usesInFile(root, text, broken)))
        uses.push({ ...use, file });
    }
    return uses;
  }
  const breaches = [...broken.values()].flatMap(({ removed, names }) => (removed ? [removed] : [...names.values()]));
  return { breaches, covered: [], problems, usesIn };
}
