/** A command as it was typed: the rest of its line, and the lines after it. */
export interface Typed {
  line: string;
  below: string;
}

const COMMAND = /^[\uFEFF\u200B \t\u00A0]*\/bugteam(?=$|\s|[.!,:](?:\s|$))[.!,:]?(.*)$/is;
const FENCE = /^\s*(?:[-*+]\s+|\d+\.\s+)?(`{3,}(?=[^`]*$)|~{3,})/;
const RAW_BLOCKS = [
  [/<!--/g, /-->/g],
  [/<(?:pre|code|blockquote)\b/gi, /<\/(?:pre|code|blockquote)>/gi],
] as const;

const lastIndex = (line: string, pattern: RegExp): number => [...line.matchAll(pattern)].at(-1)?.index ?? -1;

const rawEndAfter = (line: string): RegExp | undefined =>
  RAW_BLOCKS.find(([start, end]) => lastIndex(line, start) > lastIndex(line, end))?.[1];

interface Fence {
  marks: string;
  column: number;
}

/** Marks after a bullet, or indented well beyond the opening ones, are part of the code. */
function closes(line: string, { marks, column }: Fence): boolean {
  const [, indent = "", found] = /^( *)(`+|~+)\s*$/.exec(line) ?? [];
  return found?.startsWith(marks) === true && indent.length < column + 4;
}

/** The first line that begins with /bugteam outside quotes, code and HTML comments. */
export function findCommand(body: string): Typed | undefined {
  const lines = body.split(/\r\n?|\n/);
  let fence: Fence | undefined;
  let rawEnd: RegExp | undefined;
  let hasText = false;
  for (const [index, line] of lines.entries()) {
    const [opener, marks] = FENCE.exec(line) ?? [];
    if (rawEnd) rawEnd = lastIndex(line, rawEnd) === -1 ? rawEnd : rawEndAfter(line);
    else if (fence) fence = closes(line, fence) ? undefined : fence;
    else if (opener && marks) fence = { marks, column: opener.length - marks.length };
    else {
      // Indented below other text it is a code block; at the very start it is a stray space.
      const typed = hasText && /^( {4}|\t)/.test(line) ? undefined : COMMAND.exec(line)?.[1];
      if (typed !== undefined)
        return {
          line: typed.trim(),
          below: lines
            .slice(index + 1)
            .join("\n")
            .trim(),
        };
      rawEnd = rawEndAfter(line.replace(/`[^`]*`/g, ""));
    }
    hasText ||= line.trim() !== "";
  }
  return undefined;
}
