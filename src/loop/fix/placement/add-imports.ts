import type { Binding, Import, Span } from "./statements.ts";

/** Text that takes the place of a span, which may be empty. */
export interface Splice extends Span {
  text: string;
}

export const insertion = (at: number, text: string): Splice => ({ start: at, end: at, text });

/** Insertions at one place keep their order. */
export function spliced(text: string, splices: readonly Splice[]): string {
  const lastFirst = splices.toSorted((a, b) => a.start - b.start).reverse();
  return lastFirst.reduce((result, one) => result.slice(0, one.start) + one.text + result.slice(one.end), text);
}

/** `node:fs` is `fs`, and `./a.js` is `./a`. */
const moduleOf = ({ source }: Import): string => source.replace(/^node:|\.[cm]?[jt]sx?$/g, "");

/** The default export of `node:test` is also its export `test`. */
function meaningOf(from: Import, { text, isListed }: Binding): string {
  const isNodeTest = from.source === "node:test" && text === "test";
  return JSON.stringify([moduleOf(from), text, isListed || isNodeTest]);
}

/** The edits that give a file the `wanted` imports. Undefined if one of their names means something else there. */
export function importSplices(
  text: string,
  present: readonly Import[],
  wanted: readonly Import[],
): Splice[] | undefined {
  const [first] = present;
  if (!first) return wanted.length === 0 ? [] : undefined;
  const meanings = new Map(present.flatMap((one) => one.bindings.map((name) => [name.local, meaningOf(one, name)])));
  const splices: Splice[] = [];
  // A new import follows the one that it followed in its own file, which keeps sorted imports sorted in most cases.
  let previous: Import | undefined;
  for (const one of wanted) {
    const known = one.bindings.filter(({ local }) => meanings.has(local));
    if (known.some((name) => meanings.get(name.local) !== meaningOf(one, name))) return undefined;
    const missing = one.bindings.filter((name) => !known.includes(name));
    const alike = present.filter((other) => isSameModule(other, one));
    previous = alike[0] ?? previous;
    if (one.bindings.length === 0) {
      // An import that brings no name is there for its effect, which would reach the file's other tests.
      if (alike.length === 0) return undefined;
      continue;
    }
    if (missing.length === 0) continue;
    const list = alike.find(({ form, bindings }) => form === one.form && bindings.some(({ isListed }) => isListed));
    if (list && missing.every(({ isListed }) => isListed))
      splices.push(...missing.map((name) => listed(text, list, name)));
    else if (known.length > 0) return undefined;
    else splices.push(newLine(text, one, previous ?? first, previous !== undefined));
  }
  return splices;
}

function isSameModule(a: Import, b: Import): boolean {
  return a.source ? moduleOf(a) === moduleOf(b) : a.text === b.text;
}

function listed(text: string, list: Import, name: Binding): Splice {
  const names = list.bindings.filter(({ isListed }) => isListed);
  const indent = /\n[ \t]*$/.exec(text.slice(list.start, names[0]?.start))?.[0];
  const separator = `,${indent ?? " "}`;
  const next = names.find((other) => other.text.localeCompare(name.text, "en") > 0);
  if (next) return insertion(next.start, `${name.text}${separator}`);
  return insertion(names.at(-1)?.end ?? list.end, `${separator}${name.text}`);
}

function newLine(text: string, { text: written }: Import, neighbour: Import, isAfter: boolean): Splice {
  // Of a Go import only the part after the keyword is known, since most stand in a block.
  const leads: Record<string, string> = { block: "\t", line: "import " };
  const lead = leads[neighbour.form] ?? "";
  if (!isAfter) return insertion(neighbour.start, `${written}\n${lead}`);
  return insertion(`${text}\n`.indexOf("\n", neighbour.end), `\n${lead}${written}`);
}
