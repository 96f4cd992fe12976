import { cached } from "../util/collections.ts";
import type { Node } from "../util/syntax/parser.ts";

export { type Grammar, type Node, withTree } from "../util/syntax/parser.ts";

export const field = (node: Node | null | undefined, name: string): Node | undefined =>
  node?.childForFieldName(name) ?? undefined;
export const children = (node: Node | null | undefined): Node[] =>
  node?.namedChildren.filter((child) => child.type !== "comment") ?? [];
export const isField = (node: Node, name: string): boolean => field(node.parent, name)?.id === node.id;
export const lineOf = (node: Node): number => node.startPosition.row + 1;
export const unquoted = (node: Node): string => node.text.replace(/^["'`]|["'`]$/g, "");

/** The tokens spelled `word`. Searching the text is far quicker than walking the tree across the WebAssembly border. */
export function tokens(root: Node, text: string, word: string): Node[] {
  const found: Node[] = [];
  for (let at = word ? text.indexOf(word) : -1; at >= 0; at = text.indexOf(word, at + word.length)) {
    const end = at + word.length;
    if (/[\w$]/.test((text[at - 1] ?? "") + (text[end] ?? ""))) continue;
    const node = root.descendantForIndex(at, end);
    if (node?.startIndex === at && node.endIndex === end) found.push(node);
  }
  return found;
}

/** Finds the innermost scope around a node that declares a name; undefined for a global. */
export function scopeFinder(declared: (scope: Node) => string[]): (node: Node, name: string) => number | undefined {
  const scopes = new Map<number, Set<string>>();
  return (node, name) => {
    for (let scope = node.parent; scope; scope = scope.parent) {
      const current = scope;
      if (cached(scopes, scope.id, () => new Set(declared(current))).has(name)) return scope.id;
    }
    return undefined;
  };
}
