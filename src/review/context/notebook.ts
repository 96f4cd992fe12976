import { splitLines } from "../../util/decode.ts";

const PICTURE = /[A-Za-z0-9+/]{200,}[=…]*/g;

/** The numbers of the lines inside `outputs` and `attachments`. Jupyter indents its JSON, which shows where each ends. */
function outputLines(notebook: string): Set<number> {
  const numbers = new Set<number>();
  let closing: RegExp | undefined;
  for (const [index, line] of splitLines(notebook).entries()) {
    if (closing?.test(line)) closing = undefined;
    else if (closing) numbers.add(index + 1);
    else {
      const indent = /^(\s+)"(?:outputs|attachments)": [[{]$/.exec(line)?.[1];
      closing = indent ? new RegExp(`^${indent}[\\]}]`) : undefined;
    }
  }
  // A block that never ends is not Jupyter's, and must hide nothing.
  return closing ? new Set() : numbers;
}

/** A notebook's numbered diff with the source of its cells, and without what they printed or drew. */
export function withoutOutputs(diff: readonly string[], notebook = ""): string[] {
  const hidden = outputLines(notebook);
  return diff
    .map((line) => (hidden.has(Number.parseInt(line, 10)) ? "…" : line.replace(PICTURE, "…")))
    .filter((line, index, all) => line !== "…" || all[index - 1] !== "…");
}
