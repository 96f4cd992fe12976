import type { Files } from "../../../platform/git/tree.ts";
import type { Breach, Use } from "../../contract.ts";
import { texts } from "../../files.ts";
import { children, field, isField, lineOf, type Node, scopeFinder, tokens, unquoted, withTree } from "../syntax.ts";
import {
  access,
  boundNames,
  declaredNames,
  destructured,
  grammarOf,
  INTEROP,
  importsOf,
  isCode,
  isInstalled,
  WRAPPERS,
} from "./nodes.ts";
import { callOf, fits, type Signature } from "./signatures.ts";

/** What broke behind one import specifier. */
export interface BrokenEntry {
  removed?: Breach;
  /** With `calls`, the name still exists and only some calls break. */
  names: Map<string, { breach: Breach; calls?: { before: Signature[]; after: Signature[] } }>;
  /** A default import gives the module itself. */
  isOwnDefault?: boolean;
}

function declaredIn(scope: Node): string[] {
  if (/^(program|statement_block|for_statement|switch_case)$/.test(scope.type))
    return children(scope).flatMap(declaredNames);
  if (scope.type === "for_in_statement") return field(scope, "kind") ? boundNames(field(scope, "left")) : [];
  if (!/function|method|catch_clause|signature|_declaration$/.test(scope.type)) return [];
  return [
    ...boundNames(field(scope, "parameters") ?? field(scope, "parameter")),
    ...children(field(scope, "type_parameters")).flatMap((parameter) => boundNames(field(parameter, "name"))),
  ];
}

/** Follows a module from the string that names it to each place where one of its exports is used. */
class Tracer {
  private readonly scopeOf = scopeFinder(declaredIn);
  private readonly followed = new Set<number>();

  constructor(
    private readonly root: Node,
    private readonly text: string,
    private readonly entry: BrokenEntry,
    private readonly report: (breach: Breach, at: Node) => void,
  ) {}

  trace(source: Node): void {
    const holder = source.parent;
    const statement = holder?.type === "import_require_clause" ? holder.parent : holder;
    const call = holder?.type === "arguments" ? holder.parent : null;
    const isLoaded = call && /^(require|import)$/.test(field(call, "function")?.text ?? "");
    if (!statement || !(isLoaded || isField(source, "source"))) return;
    if (this.entry.removed) this.report(this.entry.removed, source);
    else if (isLoaded) this.moduleAt(call);
    else if (statement.type === "import_statement")
      for (const { name, local, at } of importsOf(statement)) {
        if (name !== "*") this.bindExport(name, at, local);
        if (name === "*" || (name === "default" && this.entry.isOwnDefault)) this.bindModule(local);
      }
    else
      for (const specifier of statement.descendantsOfType("export_specifier"))
        this.exportAt(unquoted(field(specifier, "name") ?? specifier), specifier, specifier);
  }

  private references(local: Node): Node[] {
    const name = local.text;
    const scope = this.scopeOf(local, name);
    return tokens(this.root, this.text, name).filter(
      (node) =>
        node.id !== local.id &&
        /^(type_|shorthand_property_)?identifier$/.test(node.type) &&
        !isForeign(node) &&
        this.scopeOf(node, name) === scope,
    );
  }

  private exportAt(name: string, at: Node, reference: Node): void {
    const broken = this.entry.names.get(name);
    if (!broken) return;
    const { breach, calls } = broken;
    const call = calls && callOf(reference);
    if (!calls || (call && fits(calls.before, call) && !fits(calls.after, call))) this.report(breach, at);
  }

  private bindExport(name: string, at: Node, local: Node | undefined): void {
    if (!this.entry.names.has(name)) return;
    this.exportAt(name, at, at);
    if (!local || local.type.endsWith("t_pattern") || local.type === "array_pattern") return;
    for (const reference of this.references(local)) this.exportAt(name, reference, reference);
  }

  private bindModule(pattern: Node | undefined): void {
    if (!pattern || this.followed.has(pattern.id)) return;
    this.followed.add(pattern.id);
    if (pattern.type === "identifier") for (const reference of this.references(pattern)) this.moduleAt(reference);
    if (pattern.type === "object_pattern")
      for (const { key, target } of destructured(pattern)) this.bindExport(unquoted(key), key, target);
  }

  /** `node` evaluates to the module, or to a promise of it. */
  private moduleAt(node: Node): void {
    const parent = node.parent;
    if (!parent) return;
    const member = access(parent);
    const outer = parent.parent;
    if (WRAPPERS.has(parent.type)) this.moduleAt(parent);
    else if (parent.type === "arguments") {
      if (outer && INTEROP.test(field(outer, "function")?.text ?? "")) this.moduleAt(outer);
    } else if (member?.object.id === node.id) {
      const name = unquoted(member.key);
      if (name === "then" && field(node, "function")?.type === "import") {
        const [callback] = children(field(outer, "arguments"));
        this.bindModule(field(callback, "parameter") ?? field(children(field(callback, "parameters"))[0], "pattern"));
      } else if (outer?.type === "variable_declarator") this.bindExport(name, member.key, field(outer, "name"));
      else this.exportAt(name, member.key, parent);
      if (name === "default" && this.entry.isOwnDefault) this.moduleAt(parent);
    } else if (parent.type === "variable_declarator" && isField(node, "value")) this.bindModule(field(parent, "name"));
    else if (parent.type === "assignment_expression" && isField(node, "right")) this.bindModule(field(parent, "left"));
    else if (callOf(node)) this.exportAt("default", node, node);
  }
}

/** A name that belongs to another module or namespace, however it is spelled. */
function isForeign(node: Node): boolean {
  const parent = node.parent;
  if (parent?.type === "export_specifier") return isField(node, "alias") || !!field(parent.parent?.parent, "source");
  return parent?.type === "import_specifier" || (parent?.type === "nested_type_identifier" && isField(node, "name"));
}

export async function findUses(consumer: Files, packages: string[], entries: Map<string, BrokenEntry>) {
  const uses: Use[] = [];
  const paths = consumer.paths.filter((path) => (isCode(path) || isComponent(path)) && !isInstalled(path));
  for await (const [file, content] of texts(consumer, paths)) {
    if (!packages.some((name) => content.includes(name))) continue;
    const text = isComponent(file) ? scriptsOf(content) : content;
    const quoted = new Set(text.match(/(?<=["'`])[^\s"'`]+(?=["'`])/g));
    const suspects = [...quoted].flatMap((specifier) => {
      const entry = entries.get(specifier);
      const isNamed = (name: string): boolean => name === "default" || text.includes(name);
      return entry && (entry.removed || [...entry.names.keys()].some(isNamed)) ? [{ specifier, entry }] : [];
    });
    if (suspects.length === 0) continue;
    await withTree(grammarOf(file), text, (root) => {
      for (const { specifier, entry } of suspects) {
        const tracer = new Tracer(root, text, entry, (breach, at) => uses.push({ breach, file, line: lineOf(at) }));
        for (const { parent } of tokens(root, text, specifier))
          if (parent && unquoted(parent) === specifier) tracer.trace(parent);
      }
    });
  }
  return uses;
}

const isComponent = (path: string): boolean => /\.(vue|svelte)$/.test(path);

/** Drops all but the scripts, and keeps the line numbers. */
function scriptsOf(component: string): string {
  return component
    .split(/(<script\b[^>]*>|<\/script>)/)
    .map((part, index, parts) => (parts[index - 1]?.startsWith("<script") ? part : part.replace(/[^\n]/g, "")))
    .join("");
}
