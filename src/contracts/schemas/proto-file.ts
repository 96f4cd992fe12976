import protobuf from "protobufjs";
import { append } from "../../util/collections.ts";
import type { SourceLocation } from "../contract.ts";
import { lineFinder, withoutComments } from "./scan.ts";

export interface Declaration {
  sort: "message" | "enum" | "service" | "field" | "value" | "rpc" | "oneof" | "file";
  name: string;
  /** With its package, which `symbol` leaves out. */
  fullName: string;
  symbol: string;
  owner: Declaration | undefined;
  number?: number;
  type?: string;
  /** The types that it names, as written. */
  refers: string[];
  /** What else must stay as it is, by the name that a message gives it. */
  traits: Record<string, string | undefined>;
  /** Numbers, as ranges, and names that are reserved, or kept for extensions. */
  reserved?: (number[] | string)[];
  extensions?: number[][];
  place: SourceLocation;
}

/** The options that buf's breaking rules hold fixed. */
const FIXED_OPTION =
  /^(json_name|default|[cj]s?type|idempotency_level|optimize_for|no_standard_descriptor_accessor|message_set_wire_format|features\b.*|(java|go|cc|py|php|ruby|objc|swift|csharp)_\w+)$/;

export const lastName = (name: string): string => name.slice(name.lastIndexOf(".") + 1);

/** All that a .proto file declares, owners first. It throws if the file does not parse. */
export function declarationsOf(file: string, text: string): Declaration[] {
  const { root, package: home } = protobuf.parse(text, { keepCase: true });
  // The parser keeps no positions: a declaration is the first of its name after its owner's.
  const offsets = new Map<string, number[]>();
  for (const match of withoutComments(text).matchAll(
    /\b(?:message|enum|service|rpc|oneof)\s+(\w+)|\b(\w+)\s*=\s*-?\d/g,
  )) {
    append(offsets, match[1] ?? match[2] ?? "", match.index);
  }
  const lineAt = lineFinder(text);
  const declarations: Declaration[] = [];
  const walk = (node: protobuf.ReflectionObject, owner: Declaration | undefined, from: number): void => {
    const offsetOf = (name: string, start: number): number => offsets.get(name)?.find((at) => at > start) ?? start;
    const declare = (
      sort: Declaration["sort"],
      name: string,
      within: Declaration | undefined,
      start: number,
      rest: Partial<Declaration> = {},
    ): Declaration => {
      const fullName = within ? `${within.fullName}.${name}` : node.fullName.slice(1);
      const symbol = within ? `${within.symbol}.${name}` : name;
      const place = { file, line: lineAt(offsetOf(name, start)) };
      const declaration = { sort, name, fullName, symbol, owner: within, refers: [], traits: {}, place, ...rest };
      declarations.push(declaration);
      return declaration;
    };
    const start = offsetOf(node.name, from);
    const traits = traitsIn(node.options);
    if (node instanceof protobuf.Type) {
      const message = declare("message", node.name, owner, from, {
        traits,
        reserved: node.reserved,
        extensions: node.extensions,
      });
      for (const field of node.fieldsArray) declare("field", field.name, message, start, fieldFacts(field));
      for (const { name } of node.oneofsArray.filter(isWritten)) declare("oneof", name, message, start);
      for (const nested of node.nestedArray) walk(nested, message, start);
    } else if (node instanceof protobuf.Field) {
      declare("field", node.name, owner, from, fieldFacts(node));
    } else if (node instanceof protobuf.Enum) {
      const parent = declare("enum", node.name, owner, from, { traits, reserved: node.reserved });
      for (const [name, number] of Object.entries(node.values)) declare("value", name, parent, start, { number });
    } else if (node instanceof protobuf.Service) {
      const service = declare("service", node.name, owner, from);
      for (const { name, requestType, requestStream, responseType, responseStream, options } of node.methodsArray) {
        const side = (type: string, isStream?: boolean): string => `(${isStream ? "stream " : ""}${lastName(type)})`;
        const type = `${side(requestType, requestStream)} returns ${side(responseType, responseStream)}`;
        declare("rpc", name, service, start, { type, refers: [requestType, responseType], traits: traitsIn(options) });
      }
    } else if (node instanceof protobuf.Namespace) {
      for (const nested of node.nestedArray) walk(nested, undefined, -1);
    }
  };
  walk(root, undefined, -1);
  const syntax = /^\s*(?:syntax|edition)\s*=\s*["'](\w+)/m.exec(text)?.[1] ?? "proto2";
  const traits = {
    syntax,
    package: home,
    ...traitsIn(root.options),
    ...traitsIn(home ? root.lookup(home)?.options : undefined),
  };
  const whole = {
    sort: "file",
    name: file,
    fullName: file,
    symbol: file,
    owner: undefined,
    place: { file, line: 1 },
  } as const;
  return [{ ...whole, refers: [], traits }, ...declarations];
}

/** A field that is `optional` in proto3 gets a oneof of its own. */
const isWritten = ({ fieldsArray }: protobuf.OneOf): boolean => !fieldsArray[0]?.options?.proto3_optional;

function traitsIn(options: Record<string, unknown> = {}): Declaration["traits"] {
  const kept = Object.entries(options).filter(([name]) => FIXED_OPTION.test(name));
  return Object.fromEntries(
    kept.map(([name, value]) => [name, typeof value === "object" ? JSON.stringify(value) : String(value)]),
  );
}

function fieldFacts(field: protobuf.Field): Partial<Declaration> {
  const prefix = field instanceof protobuf.MapField ? `map of ${field.keyType} to ` : field.repeated ? "repeated " : "";
  const { rule } = field.toJSON();
  const camelCase = field.name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());
  return {
    number: field.id,
    type: prefix + lastName(field.type),
    refers: [field.type],
    traits: {
      json_name: camelCase,
      ...traitsIn(field.options),
      oneof: field.partOf && isWritten(field.partOf) ? field.partOf.name : undefined,
      label: rule === "required" ? rule : field.options?.proto3_optional ? "optional" : undefined,
    },
  };
}

/** What a type's name can stand for, from the innermost scope outwards. */
export function meanings(name: string, from: string): string[] {
  if (name.startsWith(".")) return [name.slice(1)];
  const scopes = from.split(".");
  return scopes.map((_, index) => [...scopes.slice(0, -1 - index), name].join("."));
}
