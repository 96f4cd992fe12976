import { splitLines } from "../../util/decode.ts";
import { escaped } from "../../util/regexp.ts";
import { type Call, type Definition, type Outline, outlineOf } from "../../util/syntax/outline.ts";

export interface SourceFile extends Outline {
  path: string;
  lines: string[];
}

const TYPE_HEADER =
  /^[\w\s()@]*?\b(?:class|module|interface|enum|record|struct|trait|object)\s+(?:\w+::)*([A-Z]\w*)|^\s*impl(?:<.*?>)? (?:.* for )?(\w+)/;
const GO_METHOD = /^func \((?:\w+ )?\*?(\w+)/;
const KOTLIN_DEFINITION = /^[\w\s@]*?\b(?:(fun) (?:<.*?> )?(?:[\w<>?]+\.)?|(?:class|interface|object) )(\w+)/;
/** Such lines continue a header, or stand at the margin, so they say nothing about nesting. */
const NO_HEADER = /^\s*(?:$|[{)>#*]|\/[/*]|where\b|(?:private|protected|public):?$)/;
const MAX_LINE_LENGTH = 500;

const indentOf = (line = ""): number => line.length - line.trimStart().length;

export async function parseSource(path: string, text: string): Promise<SourceFile | undefined> {
  const lines = splitLines(text).map((line) => line.slice(0, MAX_LINE_LENGTH));
  const outline = path.endsWith(".kt") ? kotlinOutline(lines) : await outlineOf(path, text);
  return outline && { ...outline, path, lines };
}

/** No grammar for Kotlin is bundled, so its indentation has to do. */
function kotlinOutline(lines: readonly string[]): Outline {
  const outline: Outline = { definitions: [], calls: [] };
  for (const [index, text] of lines.entries()) {
    const [, isFunction, defined] = KOTLIN_DEFINITION.exec(text) ?? [];
    if (defined)
      outline.definitions.push({
        name: defined,
        isFunction: Boolean(isFunction),
        first: index + 1,
        last: blockEnd(lines, index),
      });
    for (const [, dot, name = ""] of NO_HEADER.test(text) ? [] : text.matchAll(/(\.)?\b(\w+)\(/g))
      if (name !== defined) outline.calls.push({ name, line: index + 1, isMember: Boolean(dot) });
  }
  return outline;
}

function blockEnd(lines: readonly string[], start: number): number {
  const depth = indentOf(lines[start]);
  const next = lines.findIndex((line, index) => index > start && !NO_HEADER.test(line) && indentOf(line) <= depth);
  if (next < 0) return lines.length;
  return indentOf(lines[next]) === depth && lines[next]?.trim() === "}" ? next + 1 : next;
}

/** The lines that open the blocks around a line, the innermost first. */
function headersAbove({ lines }: SourceFile, line: number): string[] {
  const headers: string[] = [];
  let depth = indentOf(lines[line - 1]);
  for (let index = line - 2; index >= 0 && depth > 0; index--) {
    const text = lines[index] ?? "";
    if (NO_HEADER.test(text) || indentOf(text) >= depth) continue;
    headers.push(text);
    depth = indentOf(text);
  }
  return headers;
}

const typeIn = (header = ""): string | undefined => TYPE_HEADER.exec(header)?.slice(1).find(Boolean);

/** The type that a function is a method of. */
export function ownerOf(file: SourceFile, { first, isFunction }: Definition): string | undefined {
  if (!isFunction) return undefined;
  return GO_METHOD.exec(file.lines[first - 1] ?? "")?.[1] ?? typeIn(headersAbove(file, first)[0]);
}

/** The type whose body holds a line, then the types that its header names, such as its parent. */
export function typesAround(file: SourceFile, line: number): string[] {
  const header = headersAbove(file, line).find(typeIn) ?? "";
  return [typeIn(header) ?? "", ...(header.match(/\b[A-Z]\w*/g) ?? [])];
}

/** What a method is called on, such as `this.cart`. Empty if that is no plain name, and undefined for a plain call. */
export function receiverOf({ lines }: SourceFile, { name, line, isMember }: Call): string | undefined {
  const text = (lines[line - 1] ?? "").replace(/[?!&]\.|::|->/g, ".");
  const [, receiver] = new RegExp(String.raw`(?<![\w$@.])([\w$@][\w$.]*)\.${escaped(name)}(?!\w)`).exec(text) ?? [];
  const isQualified = isMember || (text.includes(`.${name}`) && !text.includes(`...${name}`));
  return isQualified ? (receiver ?? "") : undefined;
}

/** The type that a variable is declared with or made from, nearest above a line: `Cart`, or `shop.Cart`. */
export function declaredType({ lines, path }: SourceFile, variable: string, line: number): string | undefined {
  const name = String.raw`(?<![\w$])${escaped(variable)}`;
  const type = String.raw`((?:[a-z]\w*\.)?[A-Z]\w*)`;
  const forms = [
    String.raw`${name}\??: (?:&(?:mut )?)?${type}`,
    `${name} :?= (?:new |&)${type}`,
    String.raw`${name} :?= ${type}(?:\.new\b|::new\b| ?\{)`,
    path.endsWith(".go") ? String.raw`${name} +\*?((?:\w+\.)?\w+)(?:[,)]|$)` : String.raw`${name} = ${type}\(`,
    String.raw`\b([A-Z]\w*)(?:<[^()]*>)? ${name} *[,;=)]`,
  ];
  const declaration = new RegExp(forms.join("|"));
  const found = lines.slice(0, line).findLast((text) => declaration.test(text));
  return declaration
    .exec(found ?? "")
    ?.slice(1)
    .find(Boolean);
}
