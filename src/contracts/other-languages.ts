import { splitLines } from "../util/decode.ts";
import { clip } from "../util/phrases.ts";
import type { Breach, Comparison, Provider } from "./contract.ts";
import { isPublished } from "./schemas/scan.ts";

/** Languages that nothing here compares, each with the look of a line that declares something public. */
const DECLARATIONS: [files: RegExp, line: RegExp][] = [
  [/\.(java|cs|swift|php)$/, /^(public|protected|open|interface|(final |abstract )?class|function)\b/],
  [/\.rs$/, /^pub (?!\()/],
  [/\.(kt|scala)$/, /^((open|data|sealed|case|abstract|suspend|public) )*(fun|def|class|interface|object|trait)\b/],
  [/\.(rb|exs?)$/, /^(def|class|module|defmodule|attr_(reader|accessor))\b/],
  [/\.(h|hh|hpp)$/, /^[A-Za-z_#].*[\w)][;({]/],
];
const LISTED_EACH = 5;

/** Lists the public declarations that were removed or rewritten in other languages, so that none passes in silence. */
export async function compareOtherLanguages({ before, after, changed }: Provider): Promise<Comparison | undefined> {
  const breaches: Breach[] = [];
  for (const file of changed.filter((path) => isPublished(path) && !/(^|\/)spec\//.test(path))) {
    const [, declares] = DECLARATIONS.find(([files]) => files.test(file)) ?? [];
    if (!declares) continue;
    const [old = [], now] = await Promise.all(
      [before, after].map(async (files) => splitLines((await files.read(file)) ?? "").map((line) => line.trim())),
    );
    const kept = new Set(now);
    const lost = old.flatMap((text, index) =>
      declares.test(text) && !kept.has(text) ? { text, line: index + 1 } : [],
    );
    for (const { text, line } of lost.slice(0, LISTED_EACH)) {
      const symbol = clip(text.replace(/\s*\{.*/, ""), 100);
      const change = "changed or removed, in a language that is not compared";
      breaches.push({ kind: "declaration", symbol, change, origin: { file, line }, isUnjudged: true });
    }
  }
  return breaches.length > 0 ? { breaches, covered: [], problems: [], usesIn: async () => [] } : undefined;
}
