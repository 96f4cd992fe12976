import { posix } from "node:path";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { lineFinder } from "./scan.ts";

export type Node = Record<string, unknown>;

export interface Operation {
  method: string;
  path: string;
  /** The method and the path without its parameters' names. */
  key: string;
  id: string | undefined;
  node: Node;
  parameters: Node[];
  description: Description;
}

export const METHODS = ["get", "put", "post", "delete", "patch", "head", "options", "trace"];
const MAX_HOPS = 32;
const rootSchema = z.looseObject({ paths: z.record(z.string(), z.unknown()).nullish() });

const isNode = (value: unknown): value is Node => typeof value === "object" && value !== null;
export const nodeOf = (value: unknown): Node => (isNode(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

async function parseData(file: string, text: string): Promise<unknown> {
  if (file.endsWith(".json")) return JSON.parse(text);
  return (await import("yaml")).parse(text, { merge: true, uniqueKeys: false, maxAliasCount: -1, logLevel: "error" });
}

/** One OpenAPI description, with the files that it refers to. */
export class Description {
  readonly documents = new Map<string, unknown>();
  readonly operations = new Map<string, Operation>();
  /** Where it is served: URLs, or bare paths. */
  servers: string[] = [];
  private readonly homes = new WeakMap<Node, string>();

  private constructor(readonly file: string) {}

  /** Undefined for a file that only mentions OpenAPI. */
  static async load(files: Files, file: string): Promise<Description | undefined> {
    const description = new Description(file);
    const pending = new Set([file]);
    for (const path of pending) {
      const text = await files.read(path);
      if (text === undefined) throw new Error(`${path} is missing, too large or not text`);
      const document = await parseData(path, text);
      const { openapi, swagger, info, paths } = nodeOf(document);
      if (path === file && !(/^[23]/.test(String(openapi ?? swagger)) && (info || paths))) return undefined;
      description.documents.set(path, document);
      description.noteReferences(document, path, pending);
    }
    description.listOperations();
    return description;
  }

  /** Follows `$ref`. One that leads to a URL is opaque. */
  resolve(value: unknown): Node {
    let node = nodeOf(value);
    for (let hops = 0; typeof node.$ref === "string" && hops < MAX_HOPS; hops++) {
      const [, pointer = ""] = node.$ref.split("#");
      const home = this.homes.get(node);
      if (home === undefined) return node;
      let target = this.documents.get(home);
      for (const step of pointer.split("/").slice(1)) {
        target = nodeOf(target)[decodeURIComponent(step).replaceAll("~1", "/").replaceAll("~0", "~")];
      }
      if (target === undefined) throw new Error(`the reference ${node.$ref} leads nowhere`);
      node = nodeOf(target);
    }
    return node;
  }

  private noteReferences(document: unknown, path: string, pending: Set<string>): void {
    const nodes = new Set([nodeOf(document)]);
    for (const node of nodes) {
      if (typeof node.$ref === "string" && !/^\w+:/.test(node.$ref)) {
        const [target] = node.$ref.split("#");
        const home = target ? posix.join(posix.dirname(path), target) : path;
        this.homes.set(node, home);
        if (/\.(json|ya?ml)$/.test(home)) pending.add(home);
      }
      for (const key in node) if (key !== "example" && isNode(node[key])) nodes.add(node[key]);
    }
  }

  private listOperations(): void {
    const root = rootSchema.parse(this.documents.get(this.file));
    this.servers = listOf(root.servers).map((server) => String(nodeOf(server).url));
    if (root.host || root.basePath)
      this.servers.push(`${root.host ? `https://${root.host}` : ""}${root.basePath ?? ""}`);
    for (const [path, value] of Object.entries(root.paths ?? {})) {
      const item = this.resolve(value);
      for (const name of METHODS.filter((method) => item[method])) {
        const node = this.resolve(item[name]);
        const method = name.toUpperCase();
        const key = `${method} ${path.replace(/\{[^}]*\}/g, "{}").replace(/(?<=.)\/$/, "")}`;
        const parameters = [...listOf(item.parameters), ...listOf(node.parameters)].map((one) => this.resolve(one));
        const id = typeof node.operationId === "string" ? node.operationId : undefined;
        this.operations.set(key, { method, path, key, id, node, parameters, description: this });
      }
    }
  }
}

/** The line on which each path is declared. */
export function linesOfPaths(text: string): Map<string, number> {
  const lineAt = lineFinder(text);
  const keys = [...text.matchAll(/^[ \t]*["']?(\/[^\s"']*)["']?[ \t]*:/gm)];
  return new Map(keys.map((match) => [match[1] ?? "", lineAt(match.index)]));
}
