const opening = (name: string): string => `<!-- bugteam:${name} -->`;
const closing = (name: string): string => `<!-- /bugteam:${name} -->`;

/** A marker that has lost its partner belongs to the author's text, which is never cut. */
function spanOf(body: string, name: string): [start: number, end: number] | undefined {
  const markers = [...body.matchAll(new RegExp(`^<!-- (/?)bugteam:${name} -->(?=[ \\t]*\\r?$)`, "gm"))];
  const last = markers.findLastIndex((found, index) => found[1] === "/" && markers[index - 1]?.[1] === "");
  const [start, end] = [markers[last - 1], markers[last]];
  return start && end ? [start.index, end.index + end[0].length] : undefined;
}

/** What Bugteam keeps under `name` in a text that is somebody else's. */
export function blockIn(body: string, name: string): string | undefined {
  const span = spanOf(body, name);
  return (
    span &&
    body
      .slice(span[0] + opening(name).length, span[1] - closing(name).length)
      .replaceAll("\r\n", "\n")
      .trim()
  );
}

/** `body` with that block set, or removed if `content` is empty. */
export function withBlock(body: string, name: string, content: string): string {
  if ((blockIn(body, name) ?? "") === content.trim()) return body;
  const block = content.trim() && `${opening(name)}\n${content.trim()}\n${closing(name)}`;
  const span = spanOf(body, name);
  if (!span) return body ? `${body}\n\n${block}` : block;
  const before = body.slice(0, span[0]);
  return (block ? before : before.replace(/\r?\n\r?\n$/, "")) + block + body.slice(span[1]);
}

/** The author's own text. */
export function withoutBlocks(body: string): string {
  return ["description", "set"].reduce((text, name) => withBlock(text, name, ""), body);
}
