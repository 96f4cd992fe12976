import { findBreakingChanges, findDangerousChanges } from "graphql";
import { append } from "../../util/collections.ts";
import type { Breach, Comparison } from "../contract.ts";
import { buildSchema, type Schema } from "./graphql-schema.ts";
import type { Snippet } from "./graphql-snippets.ts";
import { graphqlUses, type SchemaBreaks } from "./graphql-uses.ts";
import { unparsed } from "./scan.ts";

/** The library tells a change only in words. For each kind: how to read them, what changed, and how. */
const READINGS: Record<string, [words: RegExp, symbol: string, change: string]> = {
  TYPE_REMOVED: [/^(?:Standard scalar )?(\w+) .*/, "$1", "removed"],
  TYPE_CHANGED_KIND: [/^(\w+) (.*)\.$/, "$1", "$2"],
  TYPE_REMOVED_FROM_UNION: [/^(\w+) .* (\w+)\.$/, "$2", "no longer includes $1"],
  VALUE_REMOVED_FROM_ENUM: [/^(\w+) .* (\w+)\.$/, "$2.$1", "removed"],
  REQUIRED_INPUT_FIELD_ADDED: [/^A required field (\w+) on input type (\w+) .*/, "$2.$1", "is now required"],
  IMPLEMENTED_INTERFACE_REMOVED: [/^(\w+) (.*)\.$/, "$1", "$2"],
  FIELD_REMOVED: [/^(\S+) .*/, "$1", "removed"],
  FIELD_CHANGED_KIND: [/^(\S+) changed type from (\S+) to (\S+)\.$/, "$1", "type $2 became $3"],
  REQUIRED_ARG_ADDED: [/^A required arg (\w+) on (\S+) .*/, "$2($1)", "is now required"],
  ARG_REMOVED: [/^(\S+) arg (\w+) .*/, "$1($2)", "removed"],
  ARG_CHANGED_KIND: [/^(\S+) arg (\w+) has changed type from (\S+) to (\S+)\.$/, "$1($2)", "type $3 became $4"],
  ARG_DEFAULT_VALUE_CHANGE: [/^(\S+) arg (\w+) (.*)\.$/s, "$1($2)", "$3"],
  DIRECTIVE_REMOVED: [/^(\w+) .*/, "@$1", "removed"],
  DIRECTIVE_ARG_REMOVED: [/^(\w+) .* (\w+)\.$/, "@$2($1)", "removed"],
  REQUIRED_DIRECTIVE_ARG_ADDED: [/^A required arg (\w+) on directive (\w+) .*/, "@$2($1)", "is now required"],
  DIRECTIVE_REPEATABLE_REMOVED: [/^.* (\w+)\.$/, "@$1", "is no longer repeatable"],
  DIRECTIVE_LOCATION_REMOVED: [/^(\w+) .* (\w+)\.$/, "@$2", "is no longer allowed on $1"],
};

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
      breaches: [...apiBreaks.values()].flat(),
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
  const apiBreaks = new Map<string, Breach[]>();
  const defaults = findDangerousChanges(before.schema, after.schema).filter(({ type }) => type in READINGS);
  for (const found of [...findBreakingChanges(before.schema, after.schema), ...defaults]) {
    const [words, symbolPattern, changePattern] = READINGS[found.type] ?? [/^(\S+) (.*)/, "$1", "$2"];
    const [symbol = "", change = ""] = [symbolPattern, changePattern].map((pattern) =>
      found.description.replace(words, pattern),
    );
    // A type that is only used here has no place, and is another schema's to change.
    const origin = before.places.get(symbol.replace(/\(.*/, "")) ?? before.places.get(symbol.replace(/\..*/, ""));
    if (!origin) continue;
    const isGone = found.type === "TYPE_CHANGED_KIND" && !after.places.has(symbol);
    const isUnjudged = found.type === "ARG_DEFAULT_VALUE_CHANGE" || undefined;
    append(apiBreaks, symbol, { kind: "graphql", symbol, change: isGone ? "removed" : change, origin, isUnjudged });
  }
  return apiBreaks;
}
