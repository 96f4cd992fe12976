import { codeBlock } from "../../util/fence.ts";
import { oneLine } from "../../util/phrases.ts";
import { printable } from "../../util/printable.ts";

/** Invisible, and enough to keep GitHub from acting on what it splits. */
const BREAK = "\u200B";
const CLOSING_KEYWORD =
  /\b(clos|fi|resolv)((?:e[sd]?|x(?:e[sd])?)\b\W{0,4}(?:[\w.-]+\/[\w.-]+#\d|#\d|GH-\d|https?:))/gi;
/** What GitHub links by itself, without the punctuation that follows it. */
const ADDRESS = /(?:(?:https?|ftp):\/\/|www\.)(?:[^\s`<>|]*[^\s`<>|.,;:!?)\]*_~"'])?/gi;
const CODE_SPAN = /(?<!`)(`{1,3})(?!`)[^\n]*?[^`\n]\1(?!`)/;
const SPAN_OR_ADDRESS = new RegExp(`${CODE_SPAN.source}|${ADDRESS.source}`, "gi");
/** A block that is left open ends with the text. */
const FENCED_BLOCK =
  /(?<=^|\n)(?<indent> *)(?<fence>`{3,}|~{3,})(?<info>[^`\n]*)(?=\n|$)(?<code>.*?)(?:\n *\k<fence>[`~]* *(?=\n|$)|$)/gs;
const REFERENCE = /(#|\bGH-)(?=\d)/gi;
/** A reference that names no repository. */
const BARE_REFERENCE = /((?<![\w.-]\/[\w.-]{1,100})#|\bGH-)(?=\d)/gi;
const ACTIVE_LANGUAGE = /^(suggestion|mermaid|math|geojson|topojson|stl)/i;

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

/** "#12" in a title or a file name would link to an unrelated issue, and leave a trace there. */
export function inertReferences(text: string): string {
  return text.replace(REFERENCE, `$1${BREAK}`);
}

/** A title or a file name, shown exactly as it was written. It can stand in a table cell. Cut it first, not afterwards. */
export function inertLiteral(text: string): string {
  const line = inertReferences(asLine(text));
  const escaped = aroundCode(line, ADDRESS, (words) => escapeMarkup(words).replaceAll("$", "\\$"));
  return escapePipes(escapeLineStart(escaped));
}

/**
 * A sentence that may quote others, on one line that can stand in a table cell. Only its code spans are Markdown.
 * `owner/repo#12` stays a link, since Bugteam names siblings so.
 */
export function inertLine(text: string): string {
  const escapeWords = (words: string): string => escapeMarkup(words.replace(BARE_REFERENCE, `$1${BREAK}`));
  return escapePipes(escapeLineStart(aroundCode(asLine(text), SPAN_OR_ADDRESS, escapeWords)));
}

/**
 * Untrusted prose as Markdown that shows no link, HTML or image, and cannot swallow what follows it. Every backtick
 * that is not taken for code here is escaped, so GitHub cannot find code in other places than these.
 */
export function inertMarkdown(text: string): string {
  const disarmed = disarm(text.replace(/\r\n?/g, "\n"));
  let result = "";
  let position = 0;
  for (const block of disarmed.matchAll(FENCED_BLOCK)) {
    const { indent = "", info = "", code = "" } = block.groups ?? {};
    const dedented = code.replace(new RegExp(`^ {0,${indent.length}}`, "gm"), "").replace(/^\n/, "");
    // A fence counts only at the start of a line, and the caller may put words before this text.
    result += block.index === 0 ? "\n" : inertProse(disarmed.slice(position, block.index));
    result += inertBlock(dedented, /^[\w+#-]*/.exec(info.trim())?.[0]);
    position = block.index + block[0].length;
  }
  return result + inertProse(disarmed.slice(position));
}

/** A code block that GitHub neither draws nor offers to commit. */
export function inertBlock(code: string, language = ""): string {
  return codeBlock(inertCode(code), ACTIVE_LANGUAGE.test(language) ? "" : language);
}

/** HTML is broken in code too, since Markdown's code spans do not count inside an HTML element. */
function disarm(text: string): string {
  return inertText(text)
    .replace(/<(?=[A-Za-z/?]|![^\u200B])/g, `<${BREAK}`)
    .replaceAll("![", `!${BREAK}[`)
    .replace(/&(?=#?\w+;)/g, `&${BREAK}`);
}

function asLine(text: string): string {
  return disarm(oneLine(printable(text)));
}

function inertProse(text: string): string {
  // A table is split into cells before its code spans are read.
  const hasTable = text.split("\n").some((line) => line.includes("-") && /^[\s>|:-]+$/.test(line));
  const escapeWords = (words: string): string => escapeLinks(words).replace(/(?<=\w#)(?=\d)/g, BREAK);
  return aroundCode(text, SPAN_OR_ADDRESS, escapeWords, hasTable ? escapePipes : undefined);
}

/** Shows what `pattern` finds as code, which can be copied but not clicked, and escapes the words around it. */
function aroundCode(
  text: string,
  pattern: RegExp,
  escapeWords: (words: string) => string,
  escapeCode = (code: string): string => code,
): string {
  let result = "";
  let position = 0;
  for (const { 0: found, index } of text.matchAll(pattern)) {
    result += escapeWords(text.slice(position, index));
    // Backticks that touch would form one longer run.
    if (text[index - 1] === "`" || (index > 0 && index === position)) result += BREAK;
    result += escapeCode(found.startsWith("`") ? found : `\`${found}\``);
    position = index + found.length;
  }
  return result + escapeWords(text.slice(position));
}

function escapeLinks(words: string): string {
  return words
    .replace(/[`~[]|\\(?![A-Za-z0-9 ])/g, "\\$&")
    .replace(/<(?![\s\u200B]|!\u200B)/g, `<${BREAK}`)
    .replace(/@(?=[\w-]*\.[\w.-]*[a-z])/gi, `@${BREAK}`);
}

/** An underscore inside a word emphasises nothing. */
function escapeMarkup(words: string): string {
  return escapeLinks(words).replace(/\*|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])/g, "\\$&");
}

/** Keeps a line from being a heading, a quotation, a list or a rule. */
function escapeLineStart(line: string): string {
  return line.replace(/^(?=>|(#+|\+|\d+[.)])( |$)|-[- ]*( |$))/, BREAK);
}

function escapePipes(text: string): string {
  return text.replaceAll("\\|", `\\${BREAK}|`).replaceAll("|", "\\|");
}
