import { z } from "zod";
import { prompt } from "../../util/assets.ts";
import { isRecord } from "../../util/json.ts";
import { allows, alternatives, jsonSchemaOf, type Schema } from "./wire-schema.ts";

export type Arguments<Value> = { ok: true; value: Value } | { ok: false; problem: string };

/** Checks a tool call's arguments against `accepted`, once the liberties that models take with `shown` are undone. */
export function readArguments<Value>(input: unknown, shown: z.ZodType, accepted: z.ZodType<Value>): Arguments<Value> {
  const tidied = tidy(input, jsonSchemaOf(shown));
  // A forgiving schema could read broken JSON as an empty answer.
  if (!isRecord(tidied)) return { ok: false, problem: prompt("agent/not-an-object") };
  const parsed = accepted.safeParse(tidied);
  return parsed.success ? { ok: true, value: parsed.data } : { ok: false, problem: z.prettifyError(parsed.error) };
}

function tidy(given: unknown, schema: Schema): unknown {
  const value = unquote(given, schema);
  const options = alternatives(schema);
  if (Array.isArray(value)) {
    const items = options.find((option) => option.items)?.items;
    return items ? value.map((item) => tidy(item, items)) : value;
  }
  if (!isRecord(value)) return value;
  const objects = options.filter((option) => option.properties);
  const match = objects.length === 1 ? objects[0] : objects.find((option) => hasTagsOf(option, value));
  return match ? tidyFields(value, match) : value;
}

function tidyFields(value: Record<string, unknown>, schema: Schema): Record<string, unknown> {
  const result = { ...value };
  for (const [name, field] of Object.entries(schema.properties ?? {})) {
    const nullable = allows(field, "null");
    if (result[name] === undefined) {
      if (nullable && !("default" in field)) result[name] = null;
    } else if (result[name] === null && !nullable && !schema.required?.includes(name)) {
      // On the wire, null is the only way to leave an optional field out.
      delete result[name];
    } else {
      result[name] = tidy(result[name], field);
    }
  }
  return result;
}

function hasTagsOf(schema: Schema, value: Record<string, unknown>): boolean {
  return Object.entries(schema.properties ?? {}).every(
    ([name, field]) => !("const" in field) || field.const === value[name],
  );
}

/** Models sometimes send a list or an object as a string of JSON. */
function unquote(value: unknown, schema: Schema): unknown {
  if (typeof value !== "string" || allows(schema, "string")) return value;
  if (!allows(schema, "array") && !allows(schema, "object")) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}
