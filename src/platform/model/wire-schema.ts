import { z } from "zod";

/** The part of JSON Schema that this layer reads and writes. */
export interface Schema {
  type?: string | string[];
  description?: string;
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: unknown;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
}

export function jsonSchemaOf(type: z.ZodType): Schema {
  return z.toJSONSchema(type, { io: "input", cycles: "throw" }) as Schema;
}

/** One form that every provider accepts. Bounds are left out here, and checked when the answer arrives. */
export function wireSchema(type: z.ZodType): Schema {
  const schema = jsonSchemaOf(type);
  if (schema.type !== "object") throw new Error("a tool's input must be an object");
  return portable(schema);
}

export function alternatives(schema: Schema): Schema[] {
  return (schema.anyOf ?? schema.oneOf)?.flatMap(alternatives) ?? [schema];
}

export function allows(schema: Schema, type: string): boolean {
  return alternatives(schema).some((option) => [option.type].flat().includes(type));
}

function portable(schema: Schema): Schema {
  const { type, description, items } = schema;
  const described = description ? { description } : {};
  const options = schema.anyOf ?? schema.oneOf;
  if (options) return { anyOf: options.map(portable), ...described };
  if (!type || (allows(schema, "object") && !schema.properties)) {
    throw new Error("a tool's input cannot hold records, references or values of any type");
  }
  const values = "const" in schema ? [schema.const] : schema.enum;
  return {
    type,
    ...described,
    ...(values && { enum: values }),
    ...(items && { items: portable(items) }),
    ...(schema.properties && allRequired(schema.properties, schema.required ?? [])),
  };
}

function allRequired(fields: Record<string, Schema>, required: string[]): Schema {
  const entries = Object.entries(fields).map(([name, field]): [string, Schema] => {
    if (required.includes(name) || allows(field, "null")) return [name, portable(field)];
    const { description, ...rest } = field;
    return [name, portable({ anyOf: [rest, { type: "null" }], description })];
  });
  return { properties: Object.fromEntries(entries), required: Object.keys(fields), additionalProperties: false };
}
