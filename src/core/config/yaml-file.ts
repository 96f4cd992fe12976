import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from "yaml";
import { z } from "zod";
import { decodeText } from "../../util/decode.ts";
import { BugteamError, messageOf } from "../../util/errors.ts";
import { nearest } from "../../util/nearest.ts";

export class ConfigError extends BugteamError {}

export interface UserFile {
  /** How messages name the file. */
  name: string;
  bytes: Buffer;
}

export async function readUserFile(path: string, directory = "."): Promise<UserFile> {
  try {
    return { name: path, bytes: await readFile(resolve(directory, path)) };
  } catch (error) {
    throw new ConfigError(
      `Cannot read ${path}: ${messageOf(error).replace(/^E[A-Z]+: |, \w+( '.*')?$/g, "")}.`,
      "Check the path.",
    );
  }
}

/** The text of a file that a person wrote, whichever way their editor saved it. */
export function textOf({ name, bytes }: UserFile): string {
  const decoded = decodeText(bytes);
  if (!decoded)
    throw new ConfigError(`${name} is not a text file, or is UTF-16 with no byte-order mark.`, "Save it as UTF-8.");
  const text = decoded.text.replace(/\r\n?/g, "\n");
  if (decoded.encoding !== "latin1") return text;
  // Which code page it is cannot be known. That is harmless in a comment, and wrong in a path or a command.
  const line = text.split("\n").findIndex((content) => /[\x80-\xff]/.test(content.replace(/(^|\s)#.*/, "")));
  if (line === -1) return text;
  throw new ConfigError(`${name}:${line + 1}: this line is not valid UTF-8.`, "Save the file as UTF-8.");
}

/** Checks YAML against `schema` and returns it as written, without defaults. Errors name the file and the line. */
export function readYaml<Schema extends z.ZodType>(name: string, text: string, schema: Schema): z.input<Schema> {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: "error" });
  const at = (offset: number): string => `${name}:${lineCounter.linePos(offset).line}`;
  // Pasted from a web page, it looks like a space, and YAML takes it for part of a word.
  const hardSpace = text.search(/^[ -]*([\w"']+:)?\u00a0/m);
  if (hardSpace !== -1)
    throw new ConfigError(`${at(hardSpace)}: this line has a no-break space.`, "Replace it with a plain space.");
  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax) throw new ConfigError(`${at(syntax.pos[0])}: ${syntax.message}.`, "Correct the YAML.");
  const written = withoutEmptyValues(toData(document, name) ?? {});
  const issue = schema.safeParse(written).error?.issues[0];
  if (!issue) return written as z.input<Schema>;
  if (issue.code === "unrecognized_keys") {
    const [key = ""] = issue.keys;
    const path = [...issue.path, key];
    throw new ConfigError(
      `${at(offsetOf(document, path))}: unknown key "${path.join(".")}".`,
      `The nearest valid key is "${nearest(key, keysAt(schema, issue.path))}".`,
    );
  }
  const value: unknown = document.getIn(issue.path);
  const shown = value === undefined || isNode(value) ? "" : ` (found ${JSON.stringify(value)})`;
  const problem = issue.message
    .replace(/^Invalid (input|option): /, "")
    .replace(/, received undefined$/, ", but it is missing");
  throw new ConfigError(
    `${at(offsetOf(document, issue.path))}: ${issue.path.join(".") || "the file"}: ${problem}${shown}.`,
    "Correct the value.",
  );
}

function toData(document: Document, name: string): unknown {
  try {
    return document.toJS();
  } catch (error) {
    throw new ConfigError(`${name}: ${messageOf(error)}.`, "Put quotes around values that begin with *.");
  }
}

/** A key with nothing after it means "use the default". */
function withoutEmptyValues(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutEmptyValues);
  if (typeof value !== "object" || value === null) return value;
  const entries = Object.entries(value).filter(([, inner]) => inner !== null);
  return Object.fromEntries(entries.map(([key, inner]) => [key, withoutEmptyValues(inner)]));
}

function offsetOf(document: Document, path: readonly PropertyKey[]): number {
  if (path.length === 0) return 0;
  const parent: unknown = document.getIn(path.slice(0, -1), true);
  const node: unknown = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
    : document.getIn(path, true);
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1));
}

function keysAt(schema: z.ZodType, path: readonly PropertyKey[]): string[] {
  let node: unknown = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  const child = (parent: unknown, key: PropertyKey): unknown => (parent ? Reflect.get(Object(parent), key) : undefined);
  for (const step of path) {
    node = child(child(node, "properties"), step) ?? child(node, "items") ?? child(node, "additionalProperties");
  }
  return Object.keys(child(node, "properties") ?? {});
}
