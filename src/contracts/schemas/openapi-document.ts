import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import type { LinkedDocuments } from "./linked-documents.ts";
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
  /** The provider sends its request, and the consumer answers. */
  isWebhook: boolean;
}

export const METHODS = ["get", "put", "post", "delete", "patch", "head", "options", "trace"];
const rootSchema = z.looseObject({ paths: z.record(z.string(), z.unknown()).nullish() });

const isNode = (value: unknown): value is Node => typeof value === "object" && value !== null;
export const nodeOf = (value: unknown): Node => (isNode(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** One OpenAPI description, with the files that it refers to. */
export class Description {
  readonly operations = new Map<string, Operation>();
  /** Where it is served: URLs, or bare paths. */
  servers: string[] = [];
  /** What an operation needs if it does not say. */
  security: unknown;

  private constructor(
    readonly file: string,
    readonly documents: LinkedDocuments,
  ) {}

  /** Undefined for a file that only mentions OpenAPI. */
  static async load(files: Files, file: string): Promise<Description | undefined> {
    // Loaded late, since few changes touch such a file.
    const { LinkedDocuments, readDocument } = await import("./linked-documents.ts");
    const root = await readDocument(files, file);
    const { openapi, swagger, info, paths } = nodeOf(root);
    if (!(/^[23]/.test(String(openapi ?? swagger)) && (info || paths))) return undefined;
    const description = new Description(file, await LinkedDocuments.load(files, file, nodeOf(root)));
    description.listOperations(root);
    return description;
  }

  /** Follows `$ref`. One that leads to a URL comes back with `opaqueRef` set. */
  resolve(value: unknown): Node {
    const node = nodeOf(value);
    return typeof node.$ref === "string" ? nodeOf(this.documents.follow(node.$ref)) : node;
  }

  private listOperations(document: unknown): void {
    const root = rootSchema.parse(document);
    this.servers = listOf(root.servers).map((server) => String(nodeOf(server).url));
    if (root.host || root.basePath)
      this.servers.push(`${root.host ? `https://${root.host}` : ""}${root.basePath ?? ""}`);
    this.security = root.security;
    const webhooks = nodeOf(root.webhooks);
    for (const [path, value] of Object.entries({ ...root.paths, ...webhooks })) {
      const item = this.resolve(value);
      for (const name of METHODS.filter((method) => item[method])) {
        const node = this.resolve(item[name]);
        const method = name.toUpperCase();
        const key = `${method} ${path.replace(/\{[^}]*\}/g, "{}").replace(/(?<=.)\/$/, "")}`;
        const parameters = [...listOf(item.parameters), ...listOf(node.parameters)].map((one) => this.resolve(one));
        const id = typeof node.operationId === "string" ? node.operationId : undefined;
        this.operations.set(key, {
          method,
          path,
          key,
          id,
          node,
          parameters,
          description: this,
          isWebhook: path in webhooks,
        });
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
