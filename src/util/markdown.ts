export function folded(summary: string, content: string): string {
  return content && `<details><summary>${summary}</summary>\n\n${content}\n\n</details>`;
}

export function paragraphs(...parts: (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}

/** Cuts the last line that fits before its first code span, since what a cut code span holds would come alive. */
export function clipLines(markdown: string, length: number): string {
  if (markdown.length <= length) return markdown;
  const kept = markdown.slice(0, length - 1);
  const lastLine = kept.lastIndexOf("\n") + 1;
  const words = /^[^`]* /.exec(kept.slice(lastLine))?.[0] ?? "";
  return `${kept.slice(0, lastLine)}${words}…`;
}
