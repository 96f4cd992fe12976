import { append, cached } from "../../util/collections.ts";
import { children, field, type Node, scopeFinder } from "../syntax.ts";
import type { Definition } from "./definitions.ts";
import type { Version } from "./modules.ts";
import { defined, importsOf, isImport, isStar, statementsIn, targets } from "./statements.ts";

/** What an expression stands for: an imported name, or an instance of one of the provider's classes. */
export interface Meaning {
  /** Its full dotted name, if it was reached through imports alone. */
  dotted?: string;
  definition?: Definition;
  isInstance?: boolean;
}

const MAX_DEPTH = 10;

function declaredIn(scope: Node): string[] {
  if (!/^(module|function_definition|lambda|generator_expression|\w+_comprehension)$/.test(scope.type)) return [];
  const statements = statementsIn(scope.type === "function_definition" ? (field(scope, "body") ?? scope) : scope);
  const imported = statements.filter(isImport).flatMap((node) => importsOf(node).map(({ local }) => local));
  const entered = statements.flatMap((node) =>
    node.type === "with_item" ? (field(field(node, "value"), "alias")?.text ?? []) : [],
  );
  return [...targets(field(scope, "parameters")), ...statements.flatMap(defined), ...imported, ...entered];
}

function enclosingClass(node: Node): Node | undefined {
  for (let scope = node.parent; scope; scope = scope.parent) if (scope.type === "class_definition") return scope;
  return undefined;
}

/** Follows the names of one file to the provider's definitions, by imports, assignments and annotations. */
export class Meanings {
  private readonly scopeOf = scopeFinder(declaredIn);
  private readonly imported = new Map<string, string>();
  private readonly stars: string[] = [];
  /** Each annotation or value that a name is given. */
  private readonly sources = new Map<string, { node: Node; isAnnotation: boolean }[]>();
  private readonly classes = new Map<string, Node>();
  private readonly known = new Map<number, Meaning | undefined>();

  constructor(
    root: Node,
    private readonly provider: Version,
  ) {
    for (const statement of root.descendantsOfType(["import_statement", "import_from_statement"])) {
      const from = field(statement, "module_name")?.text;
      if (from?.startsWith(".")) continue;
      if (from && isStar(statement)) this.stars.push(from);
      for (const { local, path, at } of importsOf(statement))
        this.imported.set(`${this.scopeOf(at, local)} ${local}`, path);
    }
    for (const node of root.descendantsOfType([
      "assignment",
      "typed_parameter",
      "typed_default_parameter",
      "as_pattern",
      "class_definition",
    ])) {
      if (node.type === "class_definition") this.classes.set(field(node, "name")?.text ?? "", node);
      const target = field(node, "left") ?? field(node, "alias") ?? field(node, "name") ?? children(node)[0];
      const annotation = field(node, "type");
      const source = annotation ?? (node.type === "as_pattern" ? children(node)[0] : field(node, "right"));
      if (target && source)
        append(this.sources, this.keyOf(target), { node: source, isAnnotation: annotation !== undefined });
    }
  }

  private keyOf(node: Node): string {
    return `${node.text.startsWith("self.") ? enclosingClass(node)?.id : this.scopeOf(node, node.text)} ${node.text}`;
  }

  /** Undefined if it cannot be told; empty if it is surely nothing of the provider's. */
  of(node: Node | undefined, depth = 0): Meaning | undefined {
    return node && depth < MAX_DEPTH ? cached(this.known, node.id, () => this.workOut(node, depth + 1)) : undefined;
  }

  private workOut(node: Node, depth: number): Meaning | undefined {
    if (/^(parenthesized_expression|await|type)$/.test(node.type)) return this.of(children(node)[0], depth);
    if (/^(string|list|dictionary|set|tuple|integer|float)$/.test(node.type)) return {};
    if (node.type === "call") return this.resultOf(node, depth);
    if (node.type !== "identifier" && node.type !== "attribute") return undefined;
    const dotted = this.imported.get(this.keyOf(node));
    if (dotted) return this.named(dotted);
    const given = this.sources.get(this.keyOf(node))?.filter(({ node: { type } }) => type !== "none");
    const meanings = given?.map(({ node: source, isAnnotation }) =>
      isAnnotation ? this.annotated(source, depth) : this.of(source, depth),
    );
    if (meanings?.length)
      return meanings.every((one) => one?.definition === meanings[0]?.definition) ? meanings[0] : undefined;
    if (node.type === "attribute")
      return this.memberOf(this.of(field(node, "object"), depth), field(node, "attribute")?.text ?? "");
    if (node.text === "self") return this.instanceOfOwn(enclosingClass(node), depth);
    const star =
      this.scopeOf(node, node.text) === undefined &&
      this.stars.find((from) => this.provider.surface(from).names.has(node.text));
    return star ? this.named(`${star}.${node.text}`) : undefined;
  }

  private named(dotted: string): Meaning | undefined {
    if (this.provider.packages.has(dotted.split(".")[0] ?? ""))
      return { dotted, definition: this.provider.definitionOf(dotted) };
    // A value from another module, such as a shared client, can be an instance of anything.
    return /\.[a-z_]\w*$/.test(dotted) ? undefined : {};
  }

  private annotated(annotation: Node, depth: number): Meaning | undefined {
    const [name = ""] = annotation.text.replace(/["']|Optional\[|\s*\|\s*None|None\s*\|\s*/g, "").split(/[[\]]/);
    const [first = "", ...rest] = name.split(".");
    const from = this.imported.get(`${this.scopeOf(annotation, first)} ${first}`);
    if (!from)
      return this.classes.has(name)
        ? this.instanceOfOwn(this.classes.get(name), depth)
        : /^[a-z]+$/.test(name)
          ? {}
          : undefined;
    const { definition } = this.named([from, ...rest].join(".")) ?? {};
    return definition?.sort === "class" ? { definition, isInstance: true } : from.startsWith("typing") ? undefined : {};
  }

  /** An instance of one of this file's classes counts as one of its provider's base. */
  private instanceOfOwn(own: Node | undefined, depth: number): Meaning {
    const bases = children(field(own, "superclasses")).map((base) => this.of(base, depth)?.definition);
    const definition = bases.find((base) => base?.sort === "class");
    return definition ? { definition, isInstance: true } : {};
  }

  /** Whether one of this file's classes has its own member of that name. */
  overrides(name: string): boolean {
    const hasOwn = (own: Node): boolean =>
      statementsIn(field(own, "body") ?? own)
        .flatMap(defined)
        .includes(name) || this.sources.has(`${own.id} self.${name}`);
    return [...this.classes.values()].some((own) => field(own, "superclasses") && hasOwn(own));
  }

  private memberOf(owner: Meaning | undefined, name: string): Meaning | undefined {
    const holder = this.classOf(owner);
    if (!holder)
      return owner?.dotted && !owner.definition
        ? this.named(`${owner.dotted}.${name}`)
        : owner?.definition
          ? undefined
          : owner;
    const definition = this.provider.membersOf(holder).members.get(name);
    return definition && { definition };
  }

  /** The class whose members an expression has. */
  classOf(meaning: Meaning | undefined): Definition | undefined {
    const { definition } = meaning ?? {};
    if (definition?.sort === "value") return this.provider.classIn(definition.module, definition.returns);
    return definition?.sort === "class" ? definition : undefined;
  }

  private resultOf(call: Node, depth: number): Meaning | undefined {
    const callee = field(call, "function");
    if (callee?.text === "super") return this.instanceOfOwn(enclosingClass(call), depth);
    if (callee && this.classes.has(callee.text)) return this.instanceOfOwn(this.classes.get(callee.text), depth);
    const called = this.of(callee, depth);
    const { definition } = called ?? {};
    if (!definition) return called?.dotted ? undefined : called;
    const result =
      definition.sort === "class" ? definition : this.provider.classIn(definition.module, definition.returns);
    return result && { definition: result, isInstance: true };
  }
}
