import { parse as parseToml } from "smol-toml";
import { parseAllDocuments } from "yaml";
import { parseJson } from "../json.ts";
import { grammarFor, type Node, withTree } from "./parser.ts";

/** These look like comments, but decide how a file is built or run. */
const DIRECTIVE = /^(?:#!|\/\/go:|\/\/ ?\+build|# *frozen_string_literal|\/\/\/ *<reference)/;
const LITERAL = /string|template|heredoc|regex|char/;
const STRING_OR_COMMENT =
  /("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|(?<!\S)(?:\/\/|#(?=\s)|--(?=\s)).*|\/\*[\s\S]*?\*\//g;

export function isDocstring(node: Node | null | undefined): boolean {
  return node?.type === "expression_statement" && node.namedChildCount === 1 && /^[rRuU]?("""|''')/.test(node.text);
}

function collect(node: Node, tokens: string[], skips: (node: Node) => boolean, isTop = false): void {
  if (node.type.includes("comment") ? !DIRECTIVE.test(node.text) : isDocstring(node) || (!isTop && skips(node))) return;
  if (node.childCount === 0 || LITERAL.test(node.type)) {
    if (!isTop) tokens.push(node.type === "jsx_text" ? node.text.replace(/\s+/g, " ").trim() : node.text);
    return;
  }
  for (const child of node.children) collect(child, tokens, skips);
  // Where indentation makes the blocks, or a line break ends a statement, only their ends tell two programs apart.
  if (node.type === "block" || node.type.endsWith("statement")) tokens.push("\n");
}

/** A node's code without its comments and layout. */
export function codeOf(node: Node, skips: (node: Node) => boolean = () => false): string {
  const tokens: string[] = [];
  collect(node, tokens, skips, true);
  return tokens.filter((token) => token !== "").join("\0");
}

/** For a language with no grammar here, by the usual forms of comments. */
export function plainCodeOf(path: string, text: string): string {
  const lines = text.replace(STRING_OR_COMMENT, (_, literal?: string) => literal ?? "").split(/\r?\n/);
  const keepsIndentation = /\.(?:ya?ml|mk|coffee|nim|hs|fs)$|makefile$/i.test(path);
  const code = lines.filter((line) => line.trim()).map((line) => line.trimEnd());
  // In markup, whether there is a space can be seen on the page.
  if (/\.(?:html?|vue|svelte|erb|hbs)$/.test(path))
    return code
      .join(" ")
      .replace(/<!--.*?-->/g, "")
      .replace(/\s+/g, " ")
      .trim();
  return keepsIndentation ? code.join("\n") : (code.join("\n").match(/"[^"\n]*"|'[^'\n]*'|\w+|\S/g) ?? []).join("\0");
}

/** The line of the first syntax error, 0 where the line is unknown. Undefined if the text parses or cannot be judged. */
export async function syntaxErrorIn(path: string, text: string): Promise<number | undefined> {
  if (path.endsWith(".json")) return parseJson(text) === undefined ? 0 : undefined;
  if (/\.ya?ml$/.test(path)) {
    const [error] = parseAllDocuments(text).flatMap(({ errors }) => errors);
    return error && (error.linePos?.[0].line ?? 0);
  }
  if (path.endsWith(".toml")) {
    try {
      parseToml(text);
    } catch {
      return 0;
    }
  }
  const grammar = grammarFor(path);
  return grammar && withTree(grammar, text, firstErrorLine);
}

function firstErrorLine(node: Node): number | undefined {
  if (!node.hasError) return undefined;
  const inner = node.isError ? undefined : node.children.find((child) => child.hasError || child.isMissing);
  return (inner && firstErrorLine(inner)) ?? (inner ?? node).startPosition.row + 1;
}
