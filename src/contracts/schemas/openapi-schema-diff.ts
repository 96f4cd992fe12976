import { isDeepStrictEqual } from "node:util";
import { clip } from "../../util/phrases.ts";
import { type Description, type Node, nodeOf } from "./openapi-document.ts";
import { type Shape, shapeOf } from "./openapi-shape.ts";

export type Direction = "request" | "response";

export interface SchemaChange {
  /** The names that lead to it. Empty for the whole. */
  trail: string[];
  change: string;
  /** Who is hit: all that send or read it, those that leave it out, or some of them, depending on the values. */
  hits: "all" | "omitting" | "some";
  /** Values that a request may no longer hold. */
  values?: unknown[];
  /** Whether a literal is refused now. */
  refuses?(value: string | number): boolean;
  isUnjudged?: true;
}

const MAX_DEPTH = 8;
const UPPER_LIMITS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties", "maxContains"];
const LOWER_LIMITS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties", "minContains"];
/** Each narrows what a schema allows, in a way that is not worked out here. */
const CONSTRAINTS = [
  ...[
    "pattern",
    "format",
    "multipleOf",
    "uniqueItems",
    "not",
    "if",
    "then",
    "else",
    "contains",
    "prefixItems",
    "discriminator",
  ],
  ...["dependentRequired", "dependentSchemas", "patternProperties", "propertyNames", "unevaluatedItems"],
  ...["unevaluatedProperties", "contentSchema", "contentMediaType", "contentEncoding"],
];
const WIDER_FORMAT = /^(int32 (int64|bigint)|int64 bigint|float double)$/;

const listed = (values: Iterable<unknown>): string => clip([...values].map(String).join(", "), 80);
const outlineOf = (one: Node): string =>
  JSON.stringify([one.type, one.title, Object.keys(nodeOf(one.properties)).sort(), one.required, one.enum, one.const]);
const covers = (types: Shape["types"], type: string): boolean =>
  !types || types.has(type) || (type === "integer" && types.has("number"));

/** A request may allow more than before and a response less, and never the other way round. */
export class SchemaDiff {
  private readonly seen = new Map<Node, Set<Node>>();

  constructor(
    private readonly before: Description,
    private readonly after: Description,
    private readonly direction: Direction,
    /** All that is in a URL or a header is text, so a type that becomes a string takes it. */
    private readonly isText = false,
  ) {}

  compare(was: readonly unknown[], is: readonly unknown[], start: string[] = []): SchemaChange[] {
    const changes: SchemaChange[] = [];
    const queue = [{ was, is, trail: start }];
    for (const { was, is, trail } of queue) {
      // Each pair is compared once, which ends cycles.
      const [left, right] = [this.before.resolve(was[0]), this.after.resolve(is[0])];
      if (this.seen.get(left)?.has(right)) continue;
      this.seen.set(left, (this.seen.get(left) ?? new Set<Node>()).add(right));
      const [old, now] = [shapeOf(this.before, was), shapeOf(this.after, is)];
      if (old.isOpaque || now.isOpaque || trail.length >= MAX_DEPTH) {
        if (!isDeepStrictEqual(left, right))
          changes.push({ trail, change: "changed, where it cannot be followed", hits: "some", isUnjudged: true });
        continue;
      }
      const retyped = this.typeChange(old, now);
      const own = retyped
        ? [retyped]
        : [...this.valueChanges(old, now), ...this.limitChanges(old, now), ...this.otherChanges(old, now)];
      changes.push(...own.map((change) => ({ ...change, trail })));
      if (retyped?.change.startsWith("changed") && retyped.hits === "all") continue;
      changes.push(...this.propertyChanges(old, now, trail));
      if (old.items.length > 0) queue.push({ was: old.items, is: now.items.length > 0 ? now.items : [{}], trail });
      const [more, newMore] = [old, now].map(({ keywords }) => keywords.additionalProperties);
      if (typeof more === "object" && typeof newMore === "object") queue.push({ was: [more], is: [newMore], trail });
      for (const [name, schemas] of old.properties) {
        const kept = now.properties.get(name);
        if (kept && !this.isUnused(this.before, schemas))
          queue.push({ was: schemas, is: kept, trail: [...trail, name] });
      }
    }
    return changes;
  }

  /** The side that must fit into the other comes first. */
  private narrowAndWide<Side>(old: Side, now: Side): [Side, Side] {
    return this.direction === "request" ? [old, now] : [now, old];
  }

  private isUnused(description: Description, schemas: readonly unknown[] = []): boolean {
    return description.resolve(schemas[0])[this.direction === "request" ? "readOnly" : "writeOnly"] === true;
  }

  private typeChange(old: Shape, now: Shape): Omit<SchemaChange, "trail"> | undefined {
    const [narrow, wide] = this.narrowAndWide(old.types, now.types);
    const excess = [...(narrow ?? ["any"])].filter((type) => !covers(wide, type));
    if (excess.length === 0 || (this.isText && wide?.has("string") && !excess.includes("null"))) return undefined;
    if (excess.join() !== "null") {
      const overlaps =
        !narrow || [...narrow].some((type) => type !== "null" && covers(wide, type.replace("number", "integer")));
      return {
        change: `changed from ${listed(old.types ?? ["any"])} to ${listed(now.types ?? ["any"])}`,
        hits: overlaps ? "some" : "all",
      };
    }
    return this.direction === "request"
      ? { change: "can no longer be null", hits: "some", values: [null] }
      : { change: "can now be null", hits: "all" };
  }

  private valueChanges(old: Shape, now: Shape): Omit<SchemaChange, "trail">[] {
    const [narrow, wide] = this.narrowAndWide(old.values, now.values);
    const isRequest = this.direction === "request";
    if (!wide) return [];
    const refuses = (value: string | number): boolean => isRequest && !wide.includes(value);
    if (!narrow)
      return [{ change: `is ${isRequest ? "now" : "no longer"} limited to ${listed(wide)}`, hits: "some", refuses }];
    const values = narrow.filter((value) => value !== null && !wide.some((other) => isDeepStrictEqual(other, value)));
    if (values.length === 0 || (!isRequest && old.keywords["x-extensible-enum"])) return [];
    return [
      {
        change: `can ${isRequest ? "no longer" : "now"} be ${listed(values)}`,
        hits: "some",
        values: isRequest ? values : undefined,
      },
    ];
  }

  private limitChanges(old: Shape, now: Shape): Omit<SchemaChange, "trail">[] {
    return [...UPPER_LIMITS, ...LOWER_LIMITS].flatMap((name) => {
      const [narrow, wide] = this.narrowAndWide(old.keywords[name], now.keywords[name]);
      const sign = UPPER_LIMITS.includes(name) ? 1 : -1;
      const unset = name.startsWith("min") && name !== "minimum" ? 0 : sign * Number.POSITIVE_INFINITY;
      // Before OpenAPI 3.1, the exclusive limits are flags.
      const isTighter =
        typeof wide === "number"
          ? sign * (typeof narrow === "number" ? narrow : unset) > sign * wide
          : wide === true && narrow !== true;
      const refuses = (value: string | number): boolean => {
        const size = typeof value === "number" ? /imum$/.test(name) && value : /Length$/.test(name) && value.length;
        return (
          size !== false &&
          typeof wide === "number" &&
          (sign * size > sign * wide || (name.startsWith("exclusive") && size === wide))
        );
      };
      const change = `has its ${name} changed from ${old.keywords[name] ?? "none"} to ${now.keywords[name] ?? "none"}`;
      return isTighter ? [{ change, hits: "some" as const, refuses }] : [];
    });
  }

  private otherChanges(old: Shape, now: Shape): Omit<SchemaChange, "trail">[] {
    const [narrow, wide] = this.narrowAndWide(old, now);
    const changes: Omit<SchemaChange, "trail">[] = CONSTRAINTS.flatMap((name) => {
      const [was, is] = [old.keywords[name], now.keywords[name]];
      const isWider = name === "format" && WIDER_FORMAT.test(`${narrow.keywords[name]} ${wide.keywords[name]}`);
      const idle: unknown[] = [undefined, name !== "uniqueItems", ".*"];
      if (idle.includes(wide.keywords[name]) || isWider || isDeepStrictEqual(was, is)) return [];
      const how = was === undefined ? "added" : is === undefined ? "removed" : "changed";
      const isPlain = name !== "discriminator" && (how !== "changed" || name === "format");
      return { change: `has its ${name} ${how}`, hits: "some", isUnjudged: isPlain ? undefined : true };
    });
    if (
      wide.keywords.additionalProperties === false &&
      narrow.keywords.additionalProperties !== false &&
      this.direction === "request"
    )
      changes.push({ change: "takes no other fields any more", hits: "some" });
    if (
      this.direction === "request" &&
      old.keywords.default !== undefined &&
      !isDeepStrictEqual(old.keywords.default, now.keywords.default)
    )
      changes.push({ change: "has another default", hits: "omitting", isUnjudged: true });
    return [...changes, ...this.alternativeChanges(narrow, wide)];
  }

  /** Each alternative of the narrow side needs one of its own on the wide side. */
  private alternativeChanges(narrow: Shape, wide: Shape): Omit<SchemaChange, "trail">[] {
    if (narrow.alternatives.length === 0) {
      // A value that fits two alternatives of `oneOf` is refused.
      const isSplit = wide.alternatives.filter((one) => one.properties).length > 1;
      return isSplit ? [{ change: "has other alternatives", hits: "some", isUnjudged: true }] : [];
    }
    const offered = wide.alternatives.map(outlineOf);
    const extra = narrow.alternatives.filter((one) => {
      const index = offered.indexOf(outlineOf(one));
      if (index >= 0) offered.splice(index, 1);
      return index < 0;
    });
    if (extra.length === 0) return [];
    const isCounted = narrow.alternatives.length > wide.alternatives.length;
    const how = isCounted ? (this.direction === "request" ? "fewer" : "more") : "other";
    return [{ change: `has ${how} alternatives`, hits: "some", isUnjudged: isCounted ? undefined : true }];
  }

  private propertyChanges(old: Shape, now: Shape, trail: string[]): SchemaChange[] {
    const at = (name: string, change: string, hits: SchemaChange["hits"]): SchemaChange => ({
      trail: [...trail, name],
      change,
      hits,
    });
    const lost = [...old.properties].filter(
      ([name, schemas]) => !now.properties.has(name) && !this.isUnused(this.before, schemas),
    );
    if (this.direction === "response") {
      const optional = [...old.required].filter(
        (name) =>
          now.properties.has(name) && !now.required.has(name) && !this.isUnused(this.before, old.properties.get(name)),
      );
      return [
        ...lost.map(([name]) => at(name, "removed", "all")),
        ...optional.map((name) => at(name, "is now optional", "all")),
      ];
    }
    const required = [...now.required].filter(
      (name) => !old.required.has(name) && !this.isUnused(this.after, now.properties.get(name)),
    );
    // A server may ignore a field that it does not know.
    const isStrict = now.keywords.additionalProperties === false;
    return [
      ...required.map((name) => at(name, "is now required", "omitting")),
      ...lost.map(([name]) => at(name, "removed", isStrict ? "all" : "some")),
    ];
  }
}
