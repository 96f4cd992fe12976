import { isDeepStrictEqual } from "node:util";
import { type Description, type Node, nodeOf, type Operation } from "./openapi-document.ts";
import { type Direction, type SchemaChange, SchemaDiff } from "./openapi-schema-diff.ts";

export interface OperationChange extends SchemaChange {
  direction: Direction;
}

/** The schemas of a response, a request body or a parameter, by media type. Version 2 names none. */
function contentOf(description: Description, holder: unknown): Map<string, unknown[]> {
  const node = description.resolve(holder);
  const media = Object.entries(nodeOf(node.content)).map(([type, inner]): [string, unknown[]] => [
    type.replace(/\s*;.*/, "").toLowerCase(),
    [nodeOf(inner).schema ?? {}],
  ]);
  return new Map(node.schema || node.opaqueRef ? [["*/*", [node.schema ?? node]], ...media] : media);
}

function matching(content: ReadonlyMap<string, unknown[]>, type: string): unknown[] | undefined {
  const [first] = type === "*/*" ? content.values() : [];
  return content.get(type) ?? content.get(type.replace(/\/.*/, "/*")) ?? content.get("*/*") ?? first;
}

/** The old and the new version of one operation. */
export class OperationDiff {
  constructor(
    private readonly before: Operation,
    private readonly after: Operation,
  ) {}

  changes(): OperationChange[] {
    const [was, is] = [this.before, this.after].map(
      ({ node, description }) => node.security ?? description.security ?? [],
    );
    const security =
      isDeepStrictEqual(was, is) || isDeepStrictEqual(is, []) ? [] : [whole("needs other credentials", "some", true)];
    const [request, response] = this.before.isWebhook
      ? (["response", "request"] as const)
      : (["request", "response"] as const);
    const all = [
      ...[...security, ...this.parameterChanges(), ...this.bodyChanges(request)].map((change) => ({
        ...change,
        direction: request,
      })),
      ...this.responseChanges(response).map((change) => ({ ...change, direction: response })),
    ];
    return [...new Map(all.map((one) => [one.change, one])).values()];
  }

  private diff(direction: Direction, isText = false): SchemaDiff {
    return new SchemaDiff(this.before.description, this.after.description, direction, isText);
  }

  private parameterChanges(): SchemaChange[] {
    const [old, now] = [parametersOf(this.before), parametersOf(this.after)];
    const changes: SchemaChange[] = [];
    for (const [key, is] of now) {
      const [was, trail] = [old.get(key), [String(is.name)]];
      if (is.required === true && was?.required !== true && is.in !== "path")
        changes.push({ trail, change: "is now required", hits: "omitting" });
      if (!was) continue;
      // In version 2 a parameter is its own schema.
      const schemasOf = (description: Description, one: Node): unknown[] =>
        [...contentOf(description, one).values()][0] ?? [{ ...one, required: [] }];
      const inner = this.diff("request", true).compare(
        schemasOf(this.before.description, was),
        schemasOf(this.after.description, is),
        trail,
      );
      // A caller does not name what it puts into the path.
      changes.push(
        ...inner.map((one) =>
          is.in === "path" ? { ...one, trail: [], hits: "some" as const, change: `${is.name} ${one.change}` } : one,
        ),
      );
    }
    for (const [key, { name }] of old)
      if (!now.has(key)) changes.push({ trail: [String(name)], change: "removed", hits: "some" });
    return changes.map((one) => ({
      ...one,
      change: ["parameter", one.trail.join("."), one.change].filter(Boolean).join(" "),
    }));
  }

  private bodyChanges(direction: Direction): SchemaChange[] {
    const [old, now] = [this.before, this.after].map(({ description, node, parameters }) =>
      description.resolve(node.requestBody ?? parameters.find((parameter) => parameter.in === "body")),
    );
    const isRequired = now?.required === true && old?.required !== true;
    const [was, is] = [contentOf(this.before.description, old), contentOf(this.after.description, now)];
    if (was.size === 0) for (const type of isRequired ? is.keys() : []) was.set(type, [{ type: "object" }]);
    const inner = this.contentChanges(was, is, direction).map((one) => {
      const subject =
        one.trail.length === 1 && one.hits === "omitting"
          ? "parameter"
          : one.trail.length > 0
            ? "request field"
            : "request body";
      return { ...one, change: [subject, one.trail.join("."), one.change].filter(Boolean).join(" ") };
    });
    return [...(isRequired ? [whole("request body is now required", "some")] : []), ...inner];
  }

  private contentChanges(
    old: ReadonlyMap<string, unknown[]>,
    now: ReadonlyMap<string, unknown[]>,
    direction: Direction,
  ): SchemaChange[] {
    return [...old].flatMap(([type, schemas]) => {
      const kept = matching(now, type);
      if (kept || now.size === 0)
        return [
          ...(kept ? [] : [whole("removed", "some")]),
          ...this.diff(direction).compare(schemas, kept ?? [{ type: "object" }]),
        ];
      return whole(`can no longer be ${type}`, old.size === 1 && direction === "request" ? "all" : "some");
    });
  }

  private responseChanges(direction: Direction): SchemaChange[] {
    const [old, now] = [nodeOf(this.before.node.responses), nodeOf(this.after.node.responses)];
    const successes = (responses: Node): string[] => {
      const statuses = Object.keys(responses).filter((status) => status.startsWith("2"));
      return statuses.length > 0 || !responses.default ? statuses : ["default"];
    };
    return Object.keys(old).flatMap((status) => {
      const isSuccess = successes(old).includes(status);
      const successor = status in now ? status : isSuccess ? successes(now)[0] : undefined;
      const lost = isSuccess && successor !== status ? [whole(`no longer answers ${status}`, "some")] : [];
      if (!successor) return lost;
      const [was, is] = [this.before.description.resolve(old[status]), this.after.description.resolve(now[successor])];
      const label = isSuccess ? "response" : `${status} response`;
      const labelled =
        (part: string) =>
        (one: SchemaChange): SchemaChange => ({
          ...one,
          // Few callers read an error's fields, and their names are common.
          hits: isSuccess ? one.hits : "some",
          change: [label, one.trail.length > 0 && part, one.trail.join("."), one.change].filter(Boolean).join(" "),
        });
      const content = this.contentChanges(
        contentOf(this.before.description, was),
        contentOf(this.after.description, is),
        direction,
      );
      return [...lost, ...content.map(labelled("field")), ...this.headerChanges(was, is).map(labelled("header"))];
    });
  }

  private headerChanges(old: Node, now: Node): SchemaChange[] {
    const kept = new Map(
      Object.entries(nodeOf(now.headers)).map(([name, header]) => [
        name.toLowerCase(),
        this.after.description.resolve(header),
      ]),
    );
    return Object.entries(nodeOf(old.headers)).flatMap(([name, header]): SchemaChange[] => {
      const [was, is, trail] = [this.before.description.resolve(header), kept.get(name.toLowerCase()), [name]];
      if (!is) return [{ trail, change: "removed", hits: "all" }];
      const optional: SchemaChange[] =
        was.required && !is.required ? [{ trail, change: "is now optional", hits: "all" }] : [];
      return [...optional, ...this.diff("response", true).compare([was.schema ?? was], [is.schema ?? is], trail)];
    });
  }
}

function whole(change: string, hits: SchemaChange["hits"], isUnjudged?: true): SchemaChange {
  return { trail: [], change, hits, isUnjudged };
}

/** By place and name. One in the path goes by its position, since callers never see its name. */
function parametersOf({ parameters, path }: Operation): Map<string, Node> {
  const inPath = Array.from(path.matchAll(/\{([^}]*)\}/g), ([, name]) => name);
  const keyOf = ({ name, in: place }: Node): string =>
    `${place} ${place === "path" ? inPath.indexOf(String(name)) : place === "header" ? String(name).toLowerCase() : name}`;
  return new Map(parameters.filter((one) => one.in !== "body").map((one) => [keyOf(one), one]));
}
