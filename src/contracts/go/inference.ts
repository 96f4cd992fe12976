import { children, field, type Node } from "../syntax.ts";
import { type Declaration, type FileScope, literalKind, named, type Type, typeOf } from "./declarations.ts";
import type { Universe } from "./packages.ts";

const MAX_DEPTH = 12;
/** A type that comes from a package which was not read. */
const FOREIGN = "<.foreign>";

interface Binding {
  /** The statement or parameter that declares it. */
  node: Node;
  position: number;
}

function bindingIn(node: Node, name: string): Binding | undefined {
  if (/^(var|const|type)_declaration$|^(var_spec|statement|parameter)_list$|^for_clause$/.test(node.type))
    return children(node)
      .map((child) => bindingIn(child, name))
      .findLast(Boolean);
  const isAssigned = /^(short_var_declaration|range_clause)$/.test(node.type);
  const isNamed = /^(var|const|type)_spec$|parameter_declaration$/.test(node.type);
  const names = isAssigned
    ? children(field(node, "left"))
    : isNamed
      ? node.childrenForFieldName("name").filter(({ isNamed }) => isNamed)
      : [];
  const position = names.findIndex(({ text }) => text === name);
  return position >= 0 ? { node, position } : undefined;
}

/** Works out the types of one file's expressions, where declarations and assignments state them. */
export class Inference {
  constructor(
    readonly universe: Universe,
    readonly scope: FileScope,
  ) {}

  binding(use: Node): Binding | undefined {
    for (let scope = use.parent; scope; scope = scope.parent) {
      const earlier = children(scope).filter(({ endIndex }) => !scope.parent || endIndex <= use.startIndex);
      const found = earlier.map((part) => bindingIn(part, use.text)).findLast(Boolean);
      if (found) return found;
    }
    return undefined;
  }

  /** The package-level name that an expression or a type stands for, if it is one. */
  nameAt(node: Node): Type | undefined {
    const [qualifier, name] = children(node);
    if (/^(selector_expression|qualified_type)$/.test(node.type) && qualifier && name) {
      const path = this.scope.imports.get(qualifier.text);
      return path && !this.binding(qualifier) ? named(path, name.text) : undefined;
    }
    if (!/^(type_)?identifier$/.test(node.type) || this.binding(node)) return undefined;
    const dotted = named(this.scope.imports.get(".") ?? "", node.text);
    return this.universe.find(dotted) ? dotted : named(this.scope.path, node.text);
  }

  /** The function, variable, field or method that an expression names. */
  private declarationAt(node: Node, depth: number): Declaration | undefined {
    const name = this.nameAt(node);
    if (name || node.type !== "selector_expression") return name ? this.universe.find(name) : undefined;
    const owner = this.typeAt(field(node, "operand"), depth + 1);
    return owner ? this.universe.membersOf(owner).members.get(field(node, "field")?.text ?? "") : undefined;
  }

  /** `position` chooses among several results. Undefined if it cannot be told. */
  typeAt(node: Node | undefined, depth = 0, position = 0): Type | undefined {
    if (!node || depth > MAX_DEPTH) return undefined;
    const inner = (name: string): Type | undefined => this.typeAt(field(node, name), depth + 1);
    switch (node.type) {
      case "parenthesized_expression":
        return this.typeAt(children(node)[0], depth + 1);
      case "unary_expression":
        return node.text.startsWith("<-") ? this.elementOf(inner("operand")) : inner("operand");
      case "composite_literal":
      case "type_assertion_expression":
        return typeOf(field(node, "type"), this.scope);
      case "literal_value": {
        const holder = node.parent?.type === "composite_literal" ? undefined : node.parent?.parent;
        const list = holder?.type === "keyed_element" ? holder.parent : holder;
        return list ? this.elementOf(this.typeAt(list, depth + 1)) : this.typeAt(node.parent ?? undefined, depth + 1);
      }
      case "index_expression":
        return this.elementOf(inner("operand"));
      case "slice_expression":
        return inner("operand");
      case "call_expression":
        return this.resultOf(node, depth, position);
      case "identifier": {
        const binding = this.binding(node);
        if (binding) return this.boundType(binding, depth + 1);
      }
    }
    return literalKind(node) ?? (this.declarationAt(node, depth)?.type || this.ifForeign(node, depth));
  }

  private resultOf(call: Node, depth: number, position: number): Type | undefined {
    const callee = field(call, "function");
    const [first] = children(field(call, "arguments"));
    if (!callee) return undefined;
    if (["new", "make"].includes(callee.text)) return typeOf(first, this.scope);
    if (callee.text === "append") return this.typeAt(first, depth + 1);
    const found = this.declarationAt(callee, depth);
    if (found?.sort === "type" || found?.sort === "alias") return this.nameAt(callee);
    const result = found?.signature?.results[position];
    return result && /^\W*T\d+$/.test(result) ? undefined : (result ?? this.ifForeign(callee, depth));
  }

  private ifForeign(node: Node, depth: number): Type | undefined {
    if (node.type !== "selector_expression") return undefined;
    const owner = this.nameAt(node) ?? this.universe.baseOf(this.typeAt(field(node, "operand"), depth + 1) ?? "");
    return owner && !this.universe.find(owner) ? FOREIGN : undefined;
  }

  private boundType({ node, position }: Binding, depth: number): Type | undefined {
    const written = field(node, "type");
    if (written) return (node.type.startsWith("variadic") ? "[]" : "") + typeOf(written, this.scope);
    if (node.type === "range_clause")
      return position === 1 ? this.elementOf(this.typeAt(field(node, "right"), depth)) : undefined;
    const values = children(field(node, "right") ?? field(node, "value"));
    return values.length === 1 ? this.typeAt(values[0], depth, position) : this.typeAt(values[position], depth);
  }

  private elementOf(type: Type | undefined): Type | undefined {
    const whole = this.universe.shapeOf(this.universe.baseOf(type ?? "") ?? "")?.type ?? type;
    return /^\*?(?:(?:map)?\[[^\]]*\]|(?:<-)?chan )(.+)$/.exec(whole ?? "")?.[1];
  }
}
