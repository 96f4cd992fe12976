import {
  type ASTNode,
  type DefinitionNode,
  type DocumentNode,
  type GraphQLInputType,
  type GraphQLOutputType,
  type GraphQLSchema,
  getNamedType,
  isEnumType,
  isExecutableDefinitionNode,
  isInputObjectType,
  isLeafType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  TypeInfo,
  validate,
  visit,
  visitWithTypeInfo,
} from "graphql";
import type { Files } from "../../platform/git/tree.ts";
import type { Breach, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { definitionsOf } from "./graphql-schema.ts";
import { isGraphqlFile, snippetsOf } from "./graphql-snippets.ts";
import { isSource } from "./scan.ts";

/** By what they happened to, such as `User.email` or `Query.user(id)`. */
export type SchemaBreaks = ReadonlyMap<string, Breach[]>;

interface Context {
  before: GraphQLSchema;
  after: GraphQLSchema;
  apiBreaks: SchemaBreaks;
  problems: string[];
}

type Report = (breach: Breach, at: ASTNode, isUnsure?: boolean) => void;
const MAX_ERRORS = 10_000;

export async function graphqlUses(context: Context, consumer: Files): Promise<Use[]> {
  const uses: Use[] = [];
  const paths = consumer.paths.filter((path) => isGraphqlFile(path) || isSource(path));
  for await (const [file, text] of texts(consumer, paths)) {
    for (const snippet of snippetsOf(file, text)) {
      const problems: string[] = [];
      const definitions: DefinitionNode[] = definitionsOf(snippet, "in a consumer", problems).filter(
        isExecutableDefinitionNode,
      );
      context.problems.push(...problems);
      check(context, { kind: Kind.DOCUMENT, definitions }, (breach, { loc }, isUnsure) => {
        uses.push({ breach, file, line: snippet.line + (loc?.startToken.line ?? 1) - 1, isUnsure });
      });
    }
  }
  return uses;
}

/** A use is what validates against the old schema and not the new, or what comes back in another shape. */
function check({ before, after, apiBreaks }: Context, document: DocumentNode, report: Report): void {
  const errorsIn = (schema: GraphQLSchema) => validate(schema, document, undefined, { maxErrors: MAX_ERRORS });
  const errors = errorsIn(after);
  const known = new Set(errors.length > 0 ? errorsIn(before).map(({ nodes }) => nodes?.at(-1)) : []);
  const failing = new Map(
    errors.flatMap(({ nodes, message }) => (known.has(nodes?.at(-1)) ? [] : [[nodes?.at(-1), message] as const])),
  );

  const info = new TypeInfo(before);
  /** For each node above, the symbols that it relies on. */
  const trail: { node: ASTNode; symbols: string[] }[] = [];
  const breachesOf = (symbols: readonly string[]): Breach[] => symbols.flatMap((symbol) => apiBreaks.get(symbol) ?? []);
  const visitor = {
    enter(node: ASTNode) {
      const symbols = symbolsAt(node, info, after);
      trail.push({ node, symbols });
      const message = failing.get(node) ?? failing.get("name" in node ? node.name : undefined);
      const culprit =
        message && trail.findLast((step) => breachesOf(step.symbols).some(({ isUnjudged }) => !isUnjudged));
      if (message && culprit) {
        const suspects = breachesOf(culprit.symbols).filter(({ isUnjudged }) => !isUnjudged);
        // One node can lack several arguments, each with an error of its own.
        const lacking = suspects.filter(({ change }) => change === "is now required");
        const isMissing = /required/.test(message) && lacking.length > 0;
        for (const breach of isMissing
          ? lacking
          : suspects.filter((one) => !lacking.includes(one) || lacking.length === suspects.length).slice(0, 1))
          report(breach, culprit.node);
      }
      const [own = ""] = symbols;
      const old = node.kind === Kind.FIELD ? info.getFieldDef() : undefined;
      const now = old && fieldIn(after, own);
      if (old && now && hasOtherShape(old.type, now.type))
        for (const breach of apiBreaks.get(own) ?? []) report(breach, node);
      if (node.kind === Kind.FIELD)
        for (const breach of breachesOf(symbols)) if (breach.isUnjudged) report(breach, node);
      // What a variable holds is not in the operation.
      const input = node.kind === Kind.VARIABLE_DEFINITION ? info.getInputType() : undefined;
      for (const breach of input ? breachesOf(partsOf(input, after)) : []) report(breach, node, true);
    },
    leave: () => void trail.pop(),
  };
  visit(document, visitWithTypeInfo(info, visitor));
}

function fieldIn(schema: GraphQLSchema, symbol: string) {
  const [owner = "", name = ""] = symbol.split(".");
  const type = schema.getType(owner);
  return type && "getFields" in type && !isInputObjectType(type) ? type.getFields()[name] : undefined;
}

/** The node's own symbol first, then those that it leaves out, then the types around it. */
function symbolsAt(node: ASTNode, info: TypeInfo, after: GraphQLSchema): string[] {
  const parent = info.getParentType()?.name ?? "";
  const field = `${parent}.${info.getFieldDef()?.name}`;
  const [result = "", input = "", holder = ""] = [info.getType(), info.getInputType(), info.getParentInputType()].map(
    (type) => getNamedType(type)?.name,
  );
  const leftOut = (
    offered: readonly { name: string }[] = [],
    given: readonly { name: { value: string } }[] = [],
  ): string[] => offered.flatMap(({ name }) => (given.some((one) => one.name.value === name) ? [] : name));
  switch (node.kind) {
    case Kind.FIELD: {
      const args = leftOut(fieldIn(after, field)?.args, node.arguments).map((name) => `${field}(${name})`);
      return info.getFieldDef() ? [field, ...args, ...(fieldIn(after, field) ? [result] : [])] : [];
    }
    case Kind.DIRECTIVE:
      return [
        `@${node.name.value}`,
        ...leftOut(after.getDirective(node.name.value)?.args, node.arguments).map(
          (name) => `@${node.name.value}(${name})`,
        ),
      ];
    case Kind.ARGUMENT:
      return [`${info.getDirective() ? `@${info.getDirective()?.name}` : field}(${node.name.value})`, input];
    case Kind.OBJECT: {
      const type = after.getType(input);
      return leftOut(isInputObjectType(type) ? Object.values(type.getFields()) : [], node.fields).map(
        (name) => `${input}.${name}`,
      );
    }
    case Kind.OBJECT_FIELD:
      return [`${holder}.${node.name.value}`, input];
    case Kind.ENUM:
      return [`${input}.${node.value}`];
    case Kind.NAMED_TYPE:
      return [node.name.value];
    case Kind.INLINE_FRAGMENT:
    case Kind.FRAGMENT_SPREAD:
      return [parent, result];
    case Kind.FRAGMENT_DEFINITION:
    case Kind.OPERATION_DEFINITION:
      return [result];
    default:
      return [];
  }
}

/** The fields and values that a variable of this type can hold, before or after the change. */
function partsOf(start: GraphQLInputType, after: GraphQLSchema): string[] {
  const types = new Set([getNamedType(start)]);
  const parts = new Set<string>();
  for (const old of types) {
    if (isInputObjectType(old)) for (const { type } of Object.values(old.getFields())) types.add(getNamedType(type));
    for (const type of [old, after.getType(old.name)]) {
      const members = isEnumType(type)
        ? type.getValues()
        : isInputObjectType(type)
          ? Object.values(type.getFields())
          : [];
      for (const { name } of members) parts.add(`${old.name}.${name}`);
    }
  }
  return [...parts];
}

/** Validation does not look at results. A custom scalar may be sent as the built-in one that it replaces, and an ID is a string. */
function hasOtherShape(before: GraphQLOutputType, after: GraphQLOutputType): boolean {
  const [was = [], is = []] = [before, after].map((type) =>
    String(type)
      .replace(/^\[*\w+/, "")
      .split("]"),
  );
  if (was.length !== is.length || was.some((mark, index) => mark === "!" && is[index] !== "!")) return true;
  const types = [getNamedType(before), getNamedType(after)];
  const [old, now] = types.map((type) => (isEnumType(type) || type.name === "ID" ? "String" : type.name));
  return (
    types.some(isLeafType) && !types.some((type) => isScalarType(type) && !isSpecifiedScalarType(type)) && old !== now
  );
}
