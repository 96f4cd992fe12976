import { type Description, listOf, type Node, nodeOf } from "./openapi-document.ts";

/** A schema with its `allOf` joined. */
export interface Shape {
  /** Every keyword but those below. */
  keywords: Node;
  /** Undefined if it allows any. */
  types: Set<string> | undefined;
  values: unknown[] | undefined;
  properties: Map<string, unknown[]>;
  required: Set<string>;
  items: unknown[];
  /** Those of `oneOf` and `anyOf`, other than null. */
  alternatives: Node[];
  /** Part of it lies at a URL, so nothing can be called missing. */
  isOpaque: boolean;
}

/** What only one alternative requires is not required. A lone alternative is the schema itself. */
export function shapeOf(description: Description, schemas: readonly unknown[]): Shape {
  const shape: Shape = {
    keywords: {},
    types: undefined,
    values: undefined,
    properties: new Map(),
    required: new Set(),
    items: [],
    alternatives: [],
    isOpaque: false,
  };
  const seen = new Set<Node>();
  const others = new Set<string>();
  let isNullable = false;
  const add = (value: unknown, isCertain: boolean): void => {
    const node = description.resolve(value);
    if (seen.has(node)) return;
    seen.add(node);
    shape.isOpaque ||= typeof node.opaqueRef === "string";
    for (const [name, schema] of Object.entries(nodeOf(node.properties)))
      shape.properties.set(name, [...(shape.properties.get(name) ?? []), schema]);
    if (node.items) shape.items.push(node.items);
    const types = [node.type ?? []].flat().map(String);
    isNullable ||= node.nullable === true || node["x-nullable"] === true || types.includes("null");
    if (isCertain) {
      Object.assign(shape.keywords, node);
      for (const name of listOf(node.required)) shape.required.add(String(name));
      if (types.length > 0) shape.types = new Set(types);
      const values = "const" in node ? [node.const] : (node.enum ?? node["x-extensible-enum"]);
      if (Array.isArray(values)) shape.values = values;
    } else for (const type of types) others.add(type);
    for (const part of listOf(node.allOf)) add(part, isCertain);
    const listed = [...listOf(node.oneOf), ...listOf(node.anyOf)].map((one) => description.resolve(one));
    const choices = listed.filter(({ type }) => type !== "null");
    isNullable ||= choices.length < listed.length;
    if (isCertain && choices.length > 1) shape.alternatives.push(...choices);
    for (const part of choices) add(part, isCertain && choices.length === 1);
  };
  for (const schema of schemas) add(schema, true);
  if (others.size > 0) shape.types ??= others;
  if (shape.properties.size > 0) shape.types ??= new Set(["object"]);
  if (isNullable) shape.types?.add("null");
  return shape;
}
