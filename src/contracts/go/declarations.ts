import type { SourceLocation } from "../contract.ts";
import { children, field, lineOf, type Node, unquoted } from "../syntax.ts";

/** A type in one spelling: named types with their package's path, as `<io.Writer>`, and no names of parameters. */
export type Type = string;

export interface Signature {
  parameters: Type[];
  results: Type[];
  isVariadic: boolean;
}

export interface Declaration {
  name: string;
  sort: "const" | "var" | "func" | "type" | "alias" | "field" | "method";
  /** For a type, what it is defined as. Empty where it would have to be inferred. */
  type: Type;
  signature?: Signature;
  /** A constant's expression. */
  value?: string;
  typeParameters?: string;
  /** Of a struct or an interface, in order. */
  members?: Declaration[];
  isEmbedded?: boolean;
  /** A method's type, and whether only a pointer to it has the method. */
  receiver?: string;
  needsPointer?: boolean;
  origin: SourceLocation;
}

/** What the names in one file mean. */
export interface FileScope {
  file: string;
  path: string;
  /** Import paths, by the name that the file uses. */
  imports: Map<string, string>;
  typeParameters?: string[];
}

const PREDECLARED = /^(?:bool|string|error|comparable|u?int(?:8|16|32|64)?|uintptr|float(?:32|64)|complex(?:64|128))$/;
const SYNONYMS: Record<string, Type> = { any: "interface{}", byte: "uint8", rune: "int32" };
const LITERALS: Record<string, string> = {
  int_literal: "int",
  float_literal: "float",
  imaginary_literal: "complex",
  rune_literal: "int",
  interpreted_string_literal: "string",
  raw_string_literal: "string",
  true: "bool",
  false: "bool",
  iota: "int",
};

export const isExported = (name: string): boolean => /^\p{Lu}/u.test(name);
export const named = (path: string, name: string): Type => `<${path}.${name}>`;
export const literalKind = (node: Node): string | undefined =>
  LITERALS[node.type] ??
  (/^(unary|binary|parenthesized)_expression$/.test(node.type) ? children(node).map(literalKind)[0] : undefined);

/** `packageName` gives the name that a known package declares. */
export function importsOf(root: Node, packageName: (path: string) => string | undefined): Map<string, string> {
  const specs = children(root).flatMap((node) =>
    node.type === "import_declaration" ? node.descendantsOfType("import_spec") : [],
  );
  return new Map(
    specs.map((spec) => {
      const path = unquoted(field(spec, "path") ?? spec);
      const usual = packageName(path) ?? /([^/.]+)(?:[/.]v\d+)?$/.exec(path)?.[1] ?? path;
      return [field(spec, "name")?.text ?? usual, path];
    }),
  );
}

export function signatureOf(node: Node, scope: FileScope): Signature {
  const types = (list: Node | undefined): Type[] => {
    if (list?.type !== "parameter_list") return list ? [typeOf(list, scope)] : [];
    return children(list).flatMap((one) =>
      Array(Math.max(1, one.childrenForFieldName("name").length)).fill(typeOf(field(one, "type"), scope)),
    );
  };
  const isVariadic = children(field(node, "parameters")).at(-1)?.type === "variadic_parameter_declaration";
  return { parameters: types(field(node, "parameters")), results: types(field(node, "result")), isVariadic };
}

function functionType({ parameters, results, isVariadic }: Signature): Type {
  const listed = parameters.map((type, index) => (isVariadic && index === parameters.length - 1 ? `...${type}` : type));
  return `func(${listed.join(", ")})${results.length > 1 ? ` (${results.join(", ")})` : results.map((type) => ` ${type}`).join("")}`;
}

export function typeOf(node: Node | undefined, scope: FileScope): Type {
  if (!node) return "";
  const inner = (name: string): Type => typeOf(field(node, name), scope);
  const parts = (): Type[] => children(node).map((child) => typeOf(child, scope));
  switch (node.type) {
    case "type_identifier":
    case "identifier": {
      const position = scope.typeParameters?.indexOf(node.text) ?? -1;
      if (position >= 0) return `T${position + 1}`;
      return SYNONYMS[node.text] ?? (PREDECLARED.test(node.text) ? node.text : named(scope.path, node.text));
    }
    case "qualified_type":
    case "selector_expression": {
      const [qualifier = "", name = ""] = children(node).map(({ text }) => text);
      return named(scope.imports.get(qualifier) ?? qualifier, name);
    }
    case "pointer_type":
      return `*${parts()}`;
    case "slice_type":
      return `[]${inner("element")}`;
    case "array_type":
      return `[${field(node, "length")?.text}]${inner("element")}`;
    case "map_type":
      return `map[${inner("key")}]${inner("value")}`;
    case "channel_type":
      return `${/^(?:<-\s*chan|chan\s*<-|chan)/.exec(node.text)?.[0].replace(/\s/g, "")} ${inner("value")}`;
    case "function_type":
      return functionType(signatureOf(node, scope));
    case "generic_type":
      return `${inner("type")}[${children(field(node, "type_arguments")).map((one) => typeOf(one, scope))}]`;
    case "struct_type":
    case "interface_type": {
      const members = membersOf(node, scope).map(({ name, type, isEmbedded }) =>
        isEmbedded ? type : `${name} ${type}`,
      );
      return node.type === "struct_type" ? `struct{${members.join("; ")}}` : `interface{${members.sort().join("; ")}}`;
    }
    case "negated_type":
      return `~${parts()}`;
    default:
      return parts().join(" | ") || node.text;
  }
}

function membersOf(node: Node, scope: FileScope): Declaration[] {
  const entries = node.type === "struct_type" ? children(children(node)[0]) : children(node);
  return entries.flatMap((entry): Declaration[] => {
    const origin = { file: scope.file, line: lineOf(entry) };
    const names = entry.childrenForFieldName("name").map(({ text }) => text);
    if (field(entry, "parameters")) {
      const signature = signatureOf(entry, scope);
      return [{ name: names[0] ?? "", sort: "method", type: functionType(signature), signature, origin }];
    }
    const type =
      (names.length === 0 && entry.text.startsWith("*") ? "*" : "") + typeOf(field(entry, "type") ?? entry, scope);
    if (names.length > 0) return names.map((name) => ({ name, sort: "field", type, origin }));
    return [{ name: /(\w+)>?(?:\[.*)?$/.exec(type)?.[1] ?? "", sort: "field", type, isEmbedded: true, origin }];
  });
}

function withTypeParameters(node: Node, scope: FileScope): [FileScope, string | undefined] {
  const listed = children(field(node, "type_parameters")).flatMap((one) =>
    one.childrenForFieldName("name").map(({ text }) => ({ name: text, constraint: field(one, "type") })),
  );
  const inner = { ...scope, typeParameters: listed.map(({ name }) => name) };
  return [inner, listed.map(({ constraint }) => typeOf(constraint, inner)).join(", ") || undefined];
}

function functionOf(node: Node, outer: FileScope): Declaration {
  const receiver = field(children(field(node, "receiver"))[0], "type");
  const [owner, ...parameters] = receiver?.text.match(/[\p{L}\d_]+/gu) ?? [];
  const [scope, typeParameters] = owner ? [{ ...outer, typeParameters: parameters }] : withTypeParameters(node, outer);
  const signature = signatureOf(node, scope);
  return {
    name: field(node, "name")?.text ?? "",
    sort: owner ? "method" : "func",
    type: functionType(signature),
    signature,
    typeParameters,
    receiver: owner,
    needsPointer: receiver?.type === "pointer_type",
    origin: { file: scope.file, line: lineOf(node) },
  };
}

function valuesOf(group: Node, scope: FileScope): Declaration[] {
  const sort = group.type === "const_declaration" ? "const" : "var";
  const specs = children(group).flatMap((node) => (node.type.endsWith("_list") ? children(node) : node));
  let given = specs[0];
  return specs.flatMap((spec, index) => {
    // A constant with no value repeats the one above it.
    if (sort === "var" || field(spec, "value")) given = spec;
    const [written, values] = [field(given, "type"), children(field(given, "value"))];
    return spec
      .childrenForFieldName("name")
      .filter(({ type }) => type === "identifier")
      .map((name, position): Declaration => {
        const value = values[position];
        const kind = value && literalKind(value);
        const usual = sort === "const" ? kind && `untyped ${kind}` : kind?.replace("float", "float64");
        const type =
          typeOf(written ?? (value?.type === "composite_literal" ? field(value, "type") : undefined), scope) ||
          (usual ?? "");
        const text = value?.text.replace(/\biota\b/g, String(index));
        const signature = written?.type === "function_type" ? signatureOf(written, scope) : undefined;
        return {
          name: name.text,
          sort,
          type,
          signature,
          value: text,
          origin: { file: scope.file, line: lineOf(name) },
        };
      });
  });
}

/** A file's top-level declarations, methods included. */
export function declarationsOf(root: Node, outer: FileScope): Declaration[] {
  return children(root).flatMap((node): Declaration[] => {
    if (/^(function|method)_declaration$/.test(node.type)) return [functionOf(node, outer)];
    if (/^(const|var)_declaration$/.test(node.type)) return valuesOf(node, outer);
    return (node.type === "type_declaration" ? children(node) : []).map((spec) => {
      const [scope, typeParameters] = withTypeParameters(spec, outer);
      const written = field(spec, "type");
      return {
        name: field(spec, "name")?.text ?? "",
        sort: spec.type === "type_alias" ? "alias" : "type",
        type: typeOf(written, scope),
        typeParameters,
        members: written && /^(struct|interface)_type$/.test(written.type) ? membersOf(written, scope) : undefined,
        origin: { file: scope.file, line: lineOf(spec) },
      };
    });
  });
}
