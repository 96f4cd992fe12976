import {
  type GraphQLArgument,
  type GraphQLInputField,
  type GraphQLNamedType,
  type GraphQLType,
  getNamedType,
  isEnumType,
  isInputObjectType,
  isInterfaceType,
  isLeafType,
  isNonNullType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
} from "graphql";
import type { Breach, Comparison } from "../contract.ts";
import { buildSchema, type Schema } from "./graphql-schema.ts";
import type { Snippet } from "./graphql-snippets.ts";
import { graphqlUses, type SchemaBreaks } from "./graphql-uses.ts";
import { unparsed } from "./scan.ts";

type Input = GraphQLArgument | GraphQLInputField;

const isRequired = (input: Input | undefined): boolean =>
  isNonNullType(input?.type) && input?.defaultValue === undefined;
const listDepth = (type: GraphQLType): number => String(type).split("[").length;
const fieldsOf = (type: GraphQLNamedType) => (isObjectType(type) || isInterfaceType(type) ? type.getFields() : {});

/** A custom scalar may well be sent as the built-in one that it replaces, and an ID is sent as a string. */
function hasOtherShape(before: GraphQLType, after: GraphQLType): boolean {
  const [old, now] = [getNamedType(before), getNamedType(after)];
  const isCustom = [old, now].some((type) => isScalarType(type) && !isSpecifiedScalarType(type));
  const sentAs = (type: GraphQLNamedType): string => (isEnumType(type) || type.name === "ID" ? "String" : type.name);
  if (listDepth(before) !== listDepth(after)) return true;
  return !isCustom && (isLeafType(old) || isLeafType(now)) && sentAs(old) !== sentAs(now);
}

export function compareSchemas(unchanged: Snippet[], old: Snippet[], now: Snippet[]): Comparison {
  const problems: string[] = [];
  const covered = [...new Set([...old, ...now].map(({ file }) => file))];
  try {
    const before = buildSchema([...unchanged, ...old], "before the change", problems);
    const known = problems.length;
    const after = buildSchema([...unchanged, ...now], "after the change", problems);
    // All that a newly unreadable file declares would seem removed.
    const isUnreadable = problems
      .slice(known)
      .some((problem) => covered.some((file) => problem.startsWith(`${file} `)));
    const apiBreaks = isUnreadable ? new Map<never, never>() : apiBreaksBetween(before, after);
    const context = { before: before.schema, after: after.schema, apiBreaks, problems };
    return {
      breaches: [...apiBreaks.values()],
      covered,
      problems,
      usesIn: (consumer) => graphqlUses(context, consumer),
    };
  } catch (error) {
    problems.push(unparsed(covered.join(", "), "as one schema", error));
    return { breaches: [], covered, problems, usesIn: async () => [] };
  }
}

function apiBreaksBetween(before: Schema, after: Schema): SchemaBreaks {
  const apiBreaks = new Map<string, Breach>();
  const add = (what: string, symbol: string, change = what): void => {
    const origin = before.places.get(symbol.replace(/\(.*/, "")) ?? before.places.get(symbol.replace(/\..*/, ""));
    if (origin) apiBreaks.set(`${what} ${symbol}`, { kind: "graphql", symbol, change, origin });
  };
  const compareInputs = (old: readonly Input[], now: readonly Input[], symbolOf: (name: string) => string): void => {
    for (const { name, type } of old) {
      const kept = now.find((input) => input.name === name);
      if (!kept) add("removed", symbolOf(name));
      else if (hasOtherShape(type, kept.type)) add("reshaped", symbolOf(name), `type ${type} became ${kept.type}`);
    }
    for (const { name } of now.filter(isRequired)) {
      if (!isRequired(old.find((input) => input.name === name))) add("required", symbolOf(name), "is now required");
    }
  };
  for (const old of Object.values(before.schema.getTypeMap())) {
    const now = after.places.has(old.name) ? after.schema.getType(old.name) : undefined;
    if (!now) add("removed", old.name);
    if (!now) continue;
    if (isEnumType(old) && isEnumType(now)) {
      for (const { name } of old.getValues()) if (!now.getValue(name)) add("removed", `${old.name}.${name}`);
    }
    if (isInputObjectType(old) && isInputObjectType(now)) {
      compareInputs(Object.values(old.getFields()), Object.values(now.getFields()), (name) => `${old.name}.${name}`);
    }
    for (const field of Object.values(fieldsOf(old))) {
      const symbol = `${old.name}.${field.name}`;
      const kept = fieldsOf(now)[field.name];
      if (!kept) add("removed", symbol);
      if (!kept) continue;
      const change = `type ${field.type} became ${kept.type}`;
      const [was, is] = [getNamedType(field.type), getNamedType(kept.type)];
      if (hasOtherShape(field.type, kept.type)) add("reshaped", symbol, change);
      else if (was.name !== is.name && !isLeafType(was)) add("retyped", symbol, change);
      compareInputs(field.args, kept.args, (name) => `${symbol}(${name})`);
    }
  }
  return apiBreaks;
}
