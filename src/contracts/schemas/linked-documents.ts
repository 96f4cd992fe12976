import { $RefParser, type $Refs, type FileInfo } from "@apidevtools/json-schema-ref-parser";
import { parse as parseYaml } from "yaml";
import type { Files } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";

/** The parser works on URLs. This host stands for the repository, and is never called. */
const REPOSITORY = "https://repository.invalid/";

const urlOf = (path: string): string => REPOSITORY + path.split("/").map(encodeURIComponent).join("/");

/** A JSON or YAML file, with each `$ref` in it made absolute. */
export async function readDocument(files: Files, path: string): Promise<unknown> {
  const text = await files.read(path);
  if (text === undefined) throw new Error(`${path} is missing, too large or not text`);
  const document: unknown = path.endsWith(".json")
    ? JSON.parse(text)
    : parseYaml(text, { merge: true, uniqueKeys: false, maxAliasCount: -1, logLevel: "error" });
  const isInExample = new Map([[document, false]]);
  for (const [value, isExample] of isInExample) {
    if (typeof value !== "object" || value === null) continue;
    if ("$ref" in value && typeof value.$ref === "string") anchor(value, value.$ref, isExample ? undefined : path);
    for (const [key, child] of Object.entries(value)) {
      if (typeof child === "object" && !isInExample.has(child)) isInExample.set(child, isExample || key === "example");
    }
  }
  return document;
}

/** A reference to a URL, or one with no `home`, becomes an `opaqueRef`, which nothing follows. */
function anchor(node: { $ref?: unknown }, reference: string, home: string | undefined): void {
  const [file = "", pointer = ""] = reference.split("#");
  // What stands beside a reference is ignored, as in OpenAPI 3.0. The parser would merge it into a copy of the target.
  for (const key of Object.keys(node)) Reflect.deleteProperty(node, key);
  if (home === undefined || /^(\w+:|\/\/)/.test(file)) Object.assign(node, { opaqueRef: reference });
  else node.$ref = `${file ? new URL(file, urlOf(home)).href : urlOf(home)}#${pointer}`;
}

/** A document and the files of its repository that it reaches through `$ref`. Nothing is read from disk or network. */
export class LinkedDocuments {
  private readonly targets = new Map<string, unknown>();

  private constructor(
    private readonly references: $Refs,
    readonly paths: readonly string[],
  ) {}

  static async load(files: Files, path: string, root: object): Promise<LinkedDocuments> {
    const paths = [path];
    const problems: unknown[] = [];
    const parse = async ({ url }: FileInfo): Promise<unknown> => {
      const linked = decodeURIComponent(url.slice(REPOSITORY.length));
      // A description may come from a Markdown file.
      if (!/\.(json|ya?ml)$/.test(linked)) return { opaqueRef: linked };
      paths.push(linked);
      return (await readDocument(files, linked).catch((error: unknown) => void problems.push(error))) ?? {};
    };
    const references = await new $RefParser().resolve(urlOf(path), root, {
      resolve: { file: false, http: false, repository: { order: 1, canRead: true, read: () => "" } },
      parse: { json: false, yaml: false, text: false, binary: false, data: { order: 1, canParse: true, parse } },
    });
    if (problems.length > 0) throw problems[0];
    return new LinkedDocuments(references, paths);
  }

  /** Throws if the reference leads nowhere. */
  follow(reference: string): unknown {
    return cached(this.targets, reference, () => {
      try {
        return this.references.get(reference);
      } catch (cause) {
        throw new Error(`the reference ${reference.slice(REPOSITORY.length)} leads nowhere`, { cause });
      }
    });
  }
}
