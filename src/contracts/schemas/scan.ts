import { countBelow } from "../../util/collections.ts";
import { messageOf } from "../../util/errors.ts";
import { clip, oneLine } from "../../util/phrases.ts";

const SOURCE =
  /\.([cm]?[jt]sx?|vue|svelte|astro|pyi?|go|rb|php|java|kts?|scala|groovy|cs|fs|swift|dart|rs|exs?|c|cc|cpp|h|hpp|mm?|sh|lua|http)$/;
const NOT_PUBLISHED =
  /(^|\/)(node_modules|vendor|tests?|__tests__|e2e|testdata|_*fixtures_*)\/|\.(test|spec)\.[cm]?[jt]sx?$/;

export const isSource = (path: string): boolean => SOURCE.test(path);

/** A provider's fixtures and vendored copies promise nothing to anybody. */
export const isPublished = (path: string): boolean => !NOT_PUBLISHED.test(path);

/** Turns offsets into line numbers. It indexes the text only when first asked. */
export function lineFinder(text: string): (offset: number) => number {
  let ends: number[] | undefined;
  return (offset) => {
    ends ??= Array.from(text.matchAll(/\n/g), ({ index }) => index);
    return countBelow(ends, offset) + 1;
  };
}

export const blank = (text: string): string => text.replace(/[^\n]/g, " ");

/** Blanks the comments that begin a line, and those that follow a statement. Offsets stay as they were. */
export function withoutComments(text: string): string {
  return text.replace(
    /^[ \t]*(?:\/\/.*|#(?![\w[]).*|\/\*[\s\S]*?(?:\*\/|(?![\s\S])))|[ \t](?:\/\/|#) [^"'`\n]*$/gm,
    blank,
  );
}

/** One spelling for user_id, userId and UserID. */
export const fold = (name: string): string => name.replace(/[^A-Za-z0-9]/g, "").toLowerCase();

export const wordCount = (name: string): number => name.split(/[^A-Za-z0-9]+|(?<=[a-z0-9])(?=[A-Z])/).length;

export function unparsed(file: string, where: string, error: unknown): string {
  return `${file} does not parse ${where}: ${clip(oneLine(messageOf(error)), 160)}`;
}
