import { codeOf, isDocstring, plainCodeOf } from "./code-text.ts";
import { grammarFor, type Node, withTree } from "./parser.ts";

/** A function, method, variable or type that is not inside a function. */
export interface Declaration {
  /** The same in two versions of a file. */
  key: string;
  name: string;
  start: number;
  end: number;
  text: string;
  /** Where a docstring with examples ends. */
  afterDocstring?: number;
  /** Where the statements after any docstring begin. */
  bodyStart?: number;
  isTest: boolean;
  isTopLevel: boolean;
  hasFunction: boolean;
}

const CONTAINER =
  /^(?:class|module|.*(?:class|impl|mod|namespace|trait|struct|record|module)_(?:item|declaration|definition|specifier))$/;
const GROUP = /^(?:lexical|variable|var|const|type|field|property)_declaration$|^expression_statement$/;
const OVERLOADS = /\.(?:java|cs|[ch](?:pp|xx)?|cc|hh)$/;
const FUNCTION = /\bfunction\b|=>|\b(?:def|fn|func|lambda)\b|\)\s*\{/;

const field = (node: Node, ...names: string[]): Node | undefined =>
  names.map((name) => node.childForFieldName(name)).find(Boolean) ?? undefined;

function nameOf(node: Node): string | undefined {
  const named = field(node, "name", "left", "declarator", "property");
  if (named) return named.childCount > 0 && /declarator/.test(named.type) ? nameOf(named) : named.text;
  return GROUP.test(node.type) ? node.namedChildren.map(nameOf).find(Boolean) : undefined;
}

/** The attributes above a Rust item are its siblings. */
function withAttributes(node: Node): Node {
  const previous = node.previousNamedSibling;
  return previous?.type === "attribute_item" ? withAttributes(previous) : node;
}

function declarationsIn(scope: Node, source: string, path: string, testStart?: RegExp, prefix = ""): Declaration[] {
  return scope.namedChildren.flatMap((outer): Declaration[] => {
    if (outer.type === "attribute_item" || outer.type.includes("comment")) return [];
    const node = field(outer, "declaration", "definition") ?? outer;
    const [start, end] = [withAttributes(outer).startIndex, outer.endIndex];
    const text = source.slice(start, end);
    const isTest = testStart?.test(text) ?? false;
    const body = field(node, "body");
    const header = body && source.slice(node.startIndex, body.startIndex).replace(/\s+/g, " ");
    const name = nameOf(node) ?? (/^export default\b/.test(text) ? "default" : isTest ? "tests" : undefined);
    if (body && !isTest && CONTAINER.test(node.type)) {
      const own = { key: `${prefix}${name ?? header} {`, name: name ?? "", start, end: start, text: "" };
      return [
        { ...own, isTest, isTopLevel: false, hasFunction: false },
        ...declarationsIn(body, source, path, testStart, own.key),
      ];
    }
    if (!name) return [];
    const variant = OVERLOADS.test(path) ? field(node, "parameters")?.namedChildCount : field(node, "receiver")?.text;
    const [first, second] = path.endsWith(".py") ? (body?.namedChildren ?? []) : [];
    const hasDocstring = isDocstring(first);
    return [
      {
        key: `${prefix}${name} ${variant ?? ""}`,
        name: name.split(/[.$]/).at(-1) ?? name,
        start,
        end,
        text,
        afterDocstring: hasDocstring && first?.text.includes(">>>") ? second?.startIndex : undefined,
        bodyStart: (hasDocstring ? second : first)?.startIndex,
        isTest,
        isTopLevel: prefix === "",
        hasFunction: FUNCTION.test(text),
      },
    ];
  });
}

/** Empty for a language with no grammar here. `testStart` matches the start of a declaration that is a test. */
export async function declarationsOf(path: string, text: string, testStart?: RegExp): Promise<Declaration[]> {
  const grammar = grammarFor(path);
  const all = grammar ? await withTree(grammar, text, (root) => declarationsIn(root, text, path, testStart)) : [];
  const seen = new Map<string, number>();
  return all.map((declaration) => {
    seen.set(declaration.key, (seen.get(declaration.key) ?? 0) + 1);
    return { ...declaration, key: `${declaration.key} ${seen.get(declaration.key)}` };
  });
}

export interface Version {
  text: string;
  declarations: Declaration[];
}

/** `after`, with the old text of each declaration that `chooses` picks. What is new in `after` stays. */
export function withOldDeclarations(before: Version, after: Version, chooses: (one: Declaration) => boolean): string {
  const old = new Map(before.declarations.map((declaration) => [declaration.key, declaration]));
  let { text } = after;
  for (const now of after.declarations.toReversed()) {
    const was = old.get(now.key);
    old.delete(now.key);
    if (!was || !chooses(now)) continue;
    // A doctest is a test, so it stays while the code under it goes back.
    const [from, oldText] =
      now.afterDocstring && was.bodyStart
        ? [now.afterDocstring, before.text.slice(was.bodyStart, was.end)]
        : [now.start, was.text];
    text = text.slice(0, from) + oldText + text.slice(now.end);
  }
  const removed = [...old.values()].filter((was) => was.isTopLevel && chooses(was));
  return text + removed.map((was) => `\n${was.text}\n`).join("");
}

/** A file's code without its comments, its layout and the tests inside it. */
export async function codeWithoutTests(path: string, text: string, testStart?: RegExp): Promise<string> {
  const grammar = grammarFor(path);
  if (!grammar) return plainCodeOf(path, text);
  const tests = (await declarationsOf(path, text, testStart)).filter(({ isTest }) => isTest);
  const isInTest = (node: Node): boolean =>
    tests.some(({ start, end }) => node.startIndex >= start && node.endIndex <= end);
  return withTree(grammar, text, (root) => codeOf(root, isInTest));
}
