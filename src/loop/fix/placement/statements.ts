import { posix } from "node:path";
import { codeOf, isDocstring } from "../../../util/syntax/code-text.ts";
import { type Grammar, grammarFor, type Node, withTree } from "../../../util/syntax/parser.ts";

/** Where something stands in its file, in characters. */
export interface Span {
  start: number;
  end: number;
}

/** A name that an import brings into a file. */
export interface Binding extends Span {
  local: string;
  /** As it is written, such as `join as joinPaths`. */
  text: string;
  /** It is one of a list of names, to which others can be added. */
  isListed: boolean;
}

export interface Import extends Span {
  text: string;
  source: string;
  /** How it is written. Only imports of one form can share a list. */
  form: string;
  bindings: Binding[];
}

export interface Statement extends Span {
  /** With the comments above it. */
  text: string;
  code: string;
  declares: string[];
}

/** The top level of a test file. */
export interface TestSource {
  /** Go's package clause. */
  header: string;
  imports: Import[];
  statements: Statement[];
}

const spanOf = (node: Node): Span => ({ start: node.startIndex, end: node.endIndex });
const unquoted = (node: Node | null | undefined): string => node?.text.slice(1, -1) ?? "";

function bindingOf(node: Node, isListed: boolean): Binding {
  const local = /[\w$.*]+$/.exec(node.text)?.[0] ?? node.text;
  return { ...spanOf(node), local, text: node.text, isListed };
}

function importOf(node: Node, source: string, form: string, bindings: Binding[]): Import {
  return { ...spanOf(node), text: node.text, source, form, bindings };
}

function bindingsIn(node: Node): Binding[] {
  if (!["named_imports", "object_pattern"].includes(node.type)) return [bindingOf(node, false)];
  return node.namedChildren.filter(({ type }) => type !== "comment").map((name) => bindingOf(name, true));
}

function javascriptImports(node: Node): Import[] {
  if (node.type === "import_statement") {
    const clause = node.namedChildren.find(({ type }) => type === "import_clause");
    const form = /^import\s+type\b/.test(node.text) ? "import type" : "import";
    const bindings = clause?.namedChildren.flatMap(bindingsIn) ?? [];
    return [importOf(node, unquoted(node.childForFieldName("source")), form, bindings)];
  }
  const declarator = node.type.endsWith("_declaration") && node.namedChildCount === 1 ? node.firstNamedChild : null;
  const name = declarator?.childForFieldName("name");
  const source = /^require\(["']([^"']+)["']\)$/.exec(declarator?.childForFieldName("value")?.text ?? "")?.[1];
  return name && source ? [importOf(node, source, "require", bindingsIn(name))] : [];
}

function pythonImports(node: Node): Import[] {
  const names = node.childrenForFieldName("name");
  if (node.type === "import_statement") {
    const bindings = names.map((name) => bindingOf(name, false));
    return [importOf(node, "", "import", bindings)];
  }
  if (!["import_from_statement", "future_import_statement"].includes(node.type)) return [];
  const bindings = names.map((name) => bindingOf(name, true));
  return [importOf(node, node.childForFieldName("module_name")?.text ?? "__future__", "from", bindings)];
}

function goImports(node: Node): Import[] {
  if (node.type !== "import_declaration") return [];
  return node.descendantsOfType("import_spec").map((spec) => {
    const source = unquoted(spec.childForFieldName("path"));
    const local = spec.childForFieldName("name")?.text ?? posix.basename(source);
    const form = spec.parent?.type === "import_spec_list" ? "block" : "line";
    return importOf(spec, source, form, [{ ...bindingOf(spec, false), local }]);
  });
}

const IMPORT_READERS: Partial<Record<Grammar, (node: Node) => Import[]>> = {
  typescript: javascriptImports,
  tsx: javascriptImports,
  python: pythonImports,
  go: goImports,
};

/** The nodes through which a statement leads to the names that it declares. */
const WRAPPER =
  /^(?:export_statement|decorated_definition|expression_statement|var_spec_list|(?:lexical|variable|var|const|type)_declaration)$/;

function declaredBy(node: Node): string[] {
  if (WRAPPER.test(node.type)) return node.namedChildren.flatMap(declaredBy);
  if (node.type === "method_declaration") return [];
  const name = node.childForFieldName(node.type === "assignment" ? "left" : "name");
  return name?.text.match(/[\w$]+/g) ?? [];
}

/** Undefined for a file that does not parse, and for a language other than JavaScript, TypeScript, Python and Go. */
export async function readTestSource(path: string, text: string): Promise<TestSource | undefined> {
  const grammar = grammarFor(path);
  const readImports = grammar && IMPORT_READERS[grammar];
  if (!readImports) return undefined;
  return withTree(grammar, text, (root) => {
    if (root.hasError) return undefined;
    const source: TestSource = { header: "", imports: [], statements: [] };
    let previousEnd = 0;
    for (const node of root.namedChildren.filter(({ type }) => type !== "comment")) {
      const imports = readImports(node);
      const isPreamble = isDocstring(node) || /^(?:#!|["']use strict["'])/.test(node.text);
      const end = node.nextSibling?.startPosition.row === node.endPosition.row ? endWithComment(node) : node.endIndex;
      source.imports.push(...imports);
      if (node.type === "package_clause") source.header = node.text;
      else if (imports.length === 0 && !isPreamble) {
        const written = text.slice(previousEnd, end);
        const statement = { start: previousEnd, end, text: written, code: codeOf(node), declares: declaredBy(node) };
        source.statements.push(statement);
      }
      previousEnd = end;
    }
    return source;
  });
}

function endWithComment(node: Node): number {
  return node.nextSibling?.type === "comment" ? node.nextSibling.endIndex : node.endIndex;
}
