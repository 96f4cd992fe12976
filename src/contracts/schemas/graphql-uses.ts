import {
  type ASTNode,
  type DefinitionNode,
  type FieldNode,
  type GraphQLSchema,
  getNamedType,
  isExecutableDefinitionNode,
  isInputObjectType,
  isLeafType,
  Kind,
  TypeInfo,
  visit,
} from "graphql";
import type { Files } from "../../platform/git/tree.ts";
import type { Breach, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { definitionsOf } from "./graphql-schema.ts";
import { isGraphqlFile, snippetsOf } from "./graphql-snippets.ts";
import { isSource } from "./scan.ts";

/** By what happened and to what, as in "removed User.email". */
export type SchemaBreaks = ReadonlyMap<string, Breach>;

interface Context {
  before: GraphQLSchema;
  after: GraphQLSchema;
  apiBreaks: SchemaBreaks;
  problems: string[];
}

export async function graphqlUses(context: Context, consumer: Files): Promise<Use[]> {
  const uses: Use[] = [];
  const paths = consumer.paths.filter((path) => isGraphqlFile(path) || isSource(path));
  for await (const [file, text] of texts(consumer, paths)) {
    for (const snippet of snippetsOf(file, text)) {
      const definitions = definitionsOf(snippet, "in a consumer", context.problems);
      for (const definition of definitions.filter(isExecutableDefinitionNode)) {
        walk(context, definition, (breach, { loc }) => {
          uses.push({ breach, file, line: snippet.line + (loc?.startToken.line ?? 1) - 1 });
        });
      }
    }
  }
  return uses;
}

/** Follows an operation through both schemas at once: a use is what the old one understood and the new one does not. */
function walk(
  { before, after, apiBreaks }: Context,
  root: DefinitionNode,
  report: (breach: Breach, at: ASTNode) => void,
) {
  const [old, now] = [new TypeInfo(before), new TypeInfo(after)];
  const fields: { node: FieldNode; symbol: string }[] = [];
  const flag = (apiBreak: string, at: ASTNode): boolean => {
    const breach = apiBreaks.get(apiBreak);
    if (breach) report(breach, at);
    return breach !== undefined;
  };
  const flagMissing = (
    offered: readonly { name: string }[],
    given: readonly { name: { value: string } }[],
    at: ASTNode,
    symbolOf: (name: string) => string,
  ): void => {
    for (const { name } of offered) {
      if (!given.some((one) => one.name.value === name)) flag(`required ${symbolOf(name)}`, at);
    }
  };
  /** False where the field itself is broken, so that what it selects is not reported as well. */
  const checkField = (node: FieldNode): boolean => {
    const outer = fields.at(-1);
    const symbol = `${old.getParentType()?.name}.${node.name.value}`;
    fields.push({ node, symbol });
    const kept = now.getFieldDef();
    if (!old.getFieldDef()) return true;
    if (kept) {
      flagMissing(kept.args, node.arguments ?? [], node, (name) => `${symbol}(${name})`);
      return !flag(`reshaped ${symbol}`, node);
    }
    // A type that is only used here, and defined elsewhere, is opaque.
    if (outer && !now.getParentType()) return false;
    if (!flag(`removed ${symbol}`, node) && !(outer && flag(`retyped ${outer.symbol}`, outer.node))) {
      flag(`removed ${old.getParentType()?.name}`, node);
    }
    return false;
  };
  const check = (node: ASTNode): boolean => {
    const input = getNamedType(old.getInputType());
    if (node.kind === Kind.FIELD) return checkField(node);
    if (node.kind === Kind.NAMED_TYPE) flag(`removed ${node.name.value}`, node);
    if (node.kind === Kind.ENUM && isLeafType(input)) flag(`removed ${input.name}.${node.value}`, node);
    if (node.kind === Kind.OBJECT) {
      const type = getNamedType(now.getInputType());
      if (isInputObjectType(type))
        flagMissing(Object.values(type.getFields()), node.fields, node, (name) => `${type.name}.${name}`);
    }
    if (node.kind === Kind.OBJECT_FIELD || (node.kind === Kind.ARGUMENT && old.getArgument() && !old.getDirective())) {
      const symbol =
        node.kind === Kind.ARGUMENT
          ? `${fields.at(-1)?.symbol}(${node.name.value})`
          : `${getNamedType(old.getParentInputType())?.name}.${node.name.value}`;
      if (!flag(`removed ${symbol}`, node)) flag(`reshaped ${symbol}`, node);
    }
    return true;
  };
  const leave = (node: ASTNode): void => {
    if (node.kind === Kind.FIELD) fields.pop();
    old.leave(node);
    now.leave(node);
  };
  visit(root, {
    enter(node) {
      old.enter(node);
      now.enter(node);
      if (check(node)) return undefined;
      leave(node);
      return false;
    },
    leave,
  });
}
