import protobuf from "protobufjs";
import { append } from "../../util/collections.ts";
import type { SourceLocation } from "../contract.ts";
import { lineFinder, withoutComments } from "./scan.ts";

export interface Declaration {
  sort: "message" | "enum" | "service" | "field" | "value" | "rpc";
  name: string;
  /** With its package, which `symbol` leaves out. */
  fullName: string;
  symbol: string;
  owner: Declaration | undefined;
  number?: number;
  type?: string;
  /** The types that it names, as written. */
  refers: string[];
  place: SourceLocation;
}

export const lastName = (name: string): string => name.slice(name.lastIndexOf(".") + 1);

/** All that a .proto file declares, owners first. It throws if the file does not parse. */
export function declarationsOf(file: string, text: string): Declaration[] {
  const { root } = protobuf.parse(text, { keepCase: true });
  // The parser keeps no positions: a declaration is the first of its name after its owner's.
  const offsets = new Map<string, number[]>();
  for (const match of withoutComments(text).matchAll(/\b(?:message|enum|service|rpc)\s+(\w+)|\b(\w+)\s*=\s*-?\d/g)) {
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
      const declaration = { sort, name, fullName, symbol, owner: within, refers: [], place, ...rest };
      declarations.push(declaration);
      return declaration;
    };
    const start = offsetOf(node.name, from);
    if (node instanceof protobuf.Type) {
      const message = declare("message", node.name, owner, from);
      for (const field of node.fieldsArray) {
        const prefix =
          field instanceof protobuf.MapField ? `map of ${field.keyType} to ` : field.repeated ? "repeated " : "";
        declare("field", field.name, message, start, {
          number: field.id,
          type: prefix + lastName(field.type),
          refers: [field.type],
        });
      }
      for (const nested of node.nestedArray) walk(nested, message, start);
    } else if (node instanceof protobuf.Enum) {
      const parent = declare("enum", node.name, owner, from);
      for (const [name, number] of Object.entries(node.values)) declare("value", name, parent, start, { number });
    } else if (node instanceof protobuf.Service) {
      const service = declare("service", node.name, owner, from);
      for (const { name, requestType, requestStream, responseType, responseStream } of node.methodsArray) {
        const side = (type: string, isStream?: boolean): string => `(${isStream ? "stream " : ""}${lastName(type)})`;
        const type = `${side(requestType, requestStream)} returns ${side(responseType, responseStream)}`;
        declare("rpc", name, service, start, { type, refers: [requestType, responseType] });
      }
    } else if (node instanceof protobuf.Namespace) {
      for (const nested of node.nestedArray) walk(nested, undefined, -1);
    }
  };
  walk(root, undefined, -1);
  return declarations;
}
