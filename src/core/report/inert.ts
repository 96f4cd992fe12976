import { oneLine } from "../../util/phrases.ts";
import { printable } from "../../util/printable.ts";

/** Invisible, and enough to keep GitHub from acting on what it splits. */
const BREAK = "\u200B";
const CLOSING_KEYWORD =
  /\b(clos|fi|resolv)((?:e[sd]?|x(?:e[sd])?)\b\W{0,4}(?:[\w.-]+\/[\w.-]+#\d|#\d|GH-\d|https?:))/gi;

/** Disarms mentions, closing keywords, commands, CI switches and marker look-alikes. Safe in commit messages too. */
export function inertText(text: string): string {
  return text
    .replace(/(?<![A-Za-z0-9])@(?=[A-Za-z0-9])/g, `@${BREAK}`)
    .replace(CLOSING_KEYWORD, `$1${BREAK}$2`)
    .replace(/\[(?=(skip|no) (ci|actions)\]|(ci|actions) skip\])/gi, `[${BREAK}`)
    .replace(/^(\s*\/)(?=bugteam)/gim, `$1${BREAK}`)
    .replace(/^(\W*depends)(?=-on:)/gim, `$1${BREAK}`)
    .replaceAll("<!--", `<!${BREAK}--`);
}

/** For text inside a code block, where only a marker look-alike could mislead. */
export function inertCode(text: string): string {
  return text.replace(/<!--(?=\s*\/?bugteam)/gi, `<!${BREAK}--`);
}

/**
 * Untrusted prose as Markdown that shows no HTML or remote image and cannot swallow what follows it. It breaks each
 * construct wherever it stands, so safety never rests on reading code spans exactly as GitHub does.
 */
export function inertMarkdown(text: string): string {
  const disarmed = inertText(text)
    .replace(/<(?=[A-Za-z/?]|![^\u200B])/g, `<${BREAK}`)
    .replaceAll("![", `!${BREAK}[`)
    .replace(/&(?=#?\w+;)/g, `&${BREAK}`)
    .replace(/(`{3,}|~{3,})[ \t]*suggestion/gi, "$1");
  return closeOpenFence(disarmed);
}

/** The same, on one line that can stand in a table cell. */
export function inertLine(text: string): string {
  return inertMarkdown(oneLine(printable(text)).replace(/^(`{3,}|~{3,})/, `${BREAK}$1`)).replaceAll("|", "\\|");
}

function closeOpenFence(text: string): string {
  let open: string | undefined;
  for (const [, fence = "", rest = ""] of text.matchAll(/^ {0,3}(`{3,}|~{3,})(.*)$/gm)) {
    if (!open) open = fence[0] === "`" && rest.includes("`") ? undefined : fence;
    else if (fence.startsWith(open) && rest.trim() === "") open = undefined;
  }
  return open ? `${text}\n${open}` : text;
}
