import { type Description, listOf, type Node, nodeOf, type Operation } from "./openapi-document.ts";

interface Shape {
  properties: Map<string, unknown[]>;
  required: Set<string>;
  items: unknown[];
  /** Part of it lies at a URL, so nothing can be called missing. */
  isOpaque: boolean;
}

const MAX_DEPTH = 6;
const NOTHING: Node = {};

/** Joins schemas and their allOf, oneOf and anyOf. What only one alternative requires is not required. */
function shapeOf(description: Description, schemas: unknown[]): Shape {
  const shape: Shape = { properties: new Map(), required: new Set(), items: [], isOpaque: false };
  const seen = new Set<Node>();
  const add = (value: unknown, isCertain: boolean): void => {
    const node = description.resolve(value);
    if (seen.has(node)) return;
    seen.add(node);
    shape.isOpaque ||= typeof node.opaqueRef === "string";
    for (const [name, schema] of Object.entries(nodeOf(node.properties))) {
      shape.properties.set(name, [...(shape.properties.get(name) ?? []), schema]);
    }
    if (isCertain) for (const name of listOf(node.required)) shape.required.add(String(name));
    if (node.items) shape.items.push(node.items);
    for (const part of listOf(node.allOf)) add(part, isCertain);
    for (const part of [...listOf(node.oneOf), ...listOf(node.anyOf)]) add(part, false);
  };
  for (const schema of schemas) add(schema, true);
  return shape;
}

/** The schemas of a response, a request body or a version 2 body parameter. */
function schemasOf(description: Description, holder: unknown): unknown[] {
  const node = description.resolve(holder);
  if (node.opaqueRef) return [node];
  return [node, ...Object.values(nodeOf(node.content))].map((media) => nodeOf(media).schema).filter(Boolean);
}

function requiredOf({ description, node, parameters }: Operation): Map<string, string> {
  const required = new Map<string, string>();
  for (const { name, in: place, required: isRequired } of parameters) {
    if (place === "path" || place === "body") continue;
    const key = `${place} ${place === "header" ? String(name).toLowerCase() : name}`;
    if (isRequired === true) required.set(key, String(name));
    else required.delete(key);
  }
  const body = node.requestBody ?? parameters.find((parameter) => parameter.in === "body");
  const shape = shapeOf(description, schemasOf(description, body));
  for (const name of shape.required) {
    if (!description.resolve(shape.properties.get(name)?.[0]).readOnly) required.set(`body ${name}`, name);
  }
  return required;
}

export function newlyRequired(before: Operation, after: Operation): string[] {
  const known = requiredOf(before);
  return [...requiredOf(after)].filter(([key]) => !known.has(key)).map(([, name]) => name);
}

function successSchemas({ description, node }: Operation): unknown[] {
  const responses = Object.entries(nodeOf(node.responses));
  const successes = responses.filter(([status]) => status.startsWith("2"));
  const chosen = successes.length > 0 ? successes : responses.filter(([status]) => status === "default");
  return chosen.flatMap(([, response]) => schemasOf(description, response));
}

/** The outermost fields that a successful response has lost, each as its path of names. */
export function removedFields(before: Operation, after: Operation): string[][] {
  const removed: string[][] = [];
  const seen = new Map<Node, Set<Node>>();
  const queue = [{ was: successSchemas(before), is: successSchemas(after), trail: [] as string[] }];
  for (const { was, is, trail } of queue) {
    // Each pair is compared once, which ends cycles.
    const [left, right] = [before.description.resolve(was[0]), after.description.resolve(is[0])];
    if (trail.length >= MAX_DEPTH || seen.get(left)?.has(right)) continue;
    seen.set(left, (seen.get(left) ?? new Set<Node>()).add(right));
    const [old, now] = [shapeOf(before.description, was), shapeOf(after.description, is)];
    if (now.isOpaque) continue;
    if (old.items.length > 0) queue.push({ was: old.items, is: now.items.length > 0 ? now.items : [NOTHING], trail });
    for (const [name, schemas] of old.properties) {
      const kept = now.properties.get(name);
      if (kept) queue.push({ was: schemas, is: kept, trail: [...trail, name] });
      else if (!before.description.resolve(schemas[0]).writeOnly) removed.push([...trail, name]);
    }
  }
  return removed;
}
