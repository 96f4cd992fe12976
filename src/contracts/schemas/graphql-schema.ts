import {
  buildASTSchema,
  buildClientSchema,
  type DefinitionNode,
  type GraphQLSchema,
  type IntrospectionQuery,
  isTypeDefinitionNode,
  isTypeExtensionNode,
  Kind,
  parse,
  printSchema,
  specifiedScalarTypes,
  visit,
} from "graphql";
import { z } from "zod";
import type { SourceLocation } from "../contract.ts";
import type { Snippet } from "./graphql-snippets.ts";
import { unparsed } from "./scan.ts";

export interface Schema {
  schema: GraphQLSchema;
  /** By `Type`, `Type.member` and `@directive`. */
  places: Map<string, SourceLocation>;
}

const introspection = z.object({ __schema: z.custom<IntrospectionQuery["__schema"]>(Boolean) });
const introspectionFile = z.union([introspection, z.object({ data: introspection }).transform(({ data }) => data)]);

export function definitionsOf(snippet: Snippet, where: string, problems: string[]): readonly DefinitionNode[] {
  const { file, text, isCertain } = snippet;
  try {
    const isJson = file.endsWith(".json");
    const sdl = isJson ? printSchema(buildClientSchema(introspectionFile.parse(JSON.parse(text)))) : text;
    return parse(sdl, { noLocation: isJson }).definitions;
  } catch (error) {
    if (isCertain) problems.push(unparsed(file, where, error));
    return [];
  }
}

/** Servers add types as they start, so repeated types are merged and undefined ones are taken for scalars. */
export function buildSchema(snippets: Snippet[], where: string, problems: string[]): Schema {
  const places = new Map<string, SourceLocation>();
  const definitions: DefinitionNode[] = [];
  const defined = new Set<string>(specifiedScalarTypes.map(({ name }) => name));
  for (const snippet of snippets) {
    for (const node of definitionsOf({ ...snippet, isCertain: true }, where, problems)) {
      if (node.kind === Kind.DIRECTIVE_DEFINITION && !places.has(`@${node.name.value}`)) {
        places.set(`@${node.name.value}`, {
          file: snippet.file,
          line: snippet.line + (node.loc?.startToken.line ?? 1) - 1,
        });
        definitions.push(node);
      }
      if (node.kind === Kind.SCHEMA_DEFINITION || node.kind === Kind.SCHEMA_EXTENSION) definitions.push(node);
      if (!isTypeDefinitionNode(node) && !isTypeExtensionNode(node)) continue;
      const type = node.name.value;
      const members = ("fields" in node ? node.fields : "values" in node ? node.values : []) ?? [];
      for (const { name } of [node, ...members]) {
        const symbol = name === node.name ? type : `${type}.${name.value}`;
        const line = snippet.line + (name.loc?.startToken.line ?? 1) - 1;
        if (!places.has(symbol)) places.set(symbol, { file: snippet.file, line });
      }
      const kind = node.kind.replace(/Definition|Extension/, defined.has(type) ? "Extension" : "Definition");
      definitions.push({ ...node, kind } as DefinitionNode);
      defined.add(type);
    }
  }
  visit(
    { kind: Kind.DOCUMENT, definitions: [...definitions] },
    {
      NamedType({ name }) {
        if (!defined.has(name.value)) definitions.push({ kind: Kind.SCALAR_TYPE_DEFINITION, name });
        defined.add(name.value);
      },
    },
  );
  return { schema: buildASTSchema({ kind: Kind.DOCUMENT, definitions }, { assumeValid: true }), places };
}
