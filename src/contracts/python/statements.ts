import { children, field, type Node } from "../syntax.ts";

const COMPOUND = /^(block|decorated_definition|expression_statement|(if|try|with|for|while)_statement|\w+_clause)$/;

/** `import a.b` binds `a`; `path` is the dotted name of what is bound, and `whole` of what is loaded. */
export function importsOf(statement: Node): { name: string; local: string; path: string; whole: string; at: Node }[] {
  const from = field(statement, "module_name")?.text;
  return statement.childrenForFieldName("name").map((at) => {
    const name = (field(at, "name") ?? at).text;
    const alias = field(at, "alias")?.text;
    const whole = from ? `${from}.${name}` : name;
    const local = alias ?? name.split(".")[0] ?? name;
    return { name, local, path: from || alias ? whole : local, whole, at };
  });
}

export const isImport = (node: Node): boolean => /^import(_from)?_statement$/.test(node.type);
export const isStar = (node: Node): boolean => children(node).some(({ type }) => type === "wildcard_import");
export const statementsIn = (node: Node): Node[] =>
  children(node).flatMap((child) => (COMPOUND.test(child.type) ? [child, ...statementsIn(child)] : [child]));

export function targets(node: Node | undefined): string[] {
  if (node?.type === "identifier") return [node.text];
  if (node && /(typed|default)_parameter$|^generic_type$/.test(node.type)) return targets(children(node)[0]);
  return node && /pattern|parameters$|^type$/.test(node.type) ? children(node).flatMap(targets) : [];
}

export function defined(node: Node | undefined): string[] {
  if (node?.type.endsWith("_definition")) return targets(field(node, "name"));
  if (!node || !/^(assignment|for_statement|for_in_clause|type_alias_statement)$/.test(node.type)) return [];
  return [...targets(field(node, "left")), ...defined(field(node, "right"))];
}

/** The full name of the module that `from` means in `file`, which is the module `name`. */
export function absolute(from: string, name: string, file: string): string {
  const dots = /^\.*/.exec(from)?.[0].length ?? 0;
  const base = dots ? `${name}${file.includes("__init__.py") ? "._" : ""}`.split(".").slice(0, -dots) : [];
  return [...base, from.slice(dots)].filter(Boolean).join(".");
}
