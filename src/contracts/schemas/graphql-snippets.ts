import type { Files } from "../../platform/git/tree.ts";
import { texts } from "../files.ts";
import { blank, isPublished, isSource, lineFinder } from "./scan.ts";

/** GraphQL text, and the line of its file on which it starts. */
export interface Snippet {
  file: string;
  line: number;
  text: string;
  /** It is GraphQL for sure and whole, so a failure to parse it is worth telling. */
  isCertain: boolean;
}

const EMBEDDED =
  /(\b(?:gql|graphql)\s*\(?\s*|\/\*\s*GraphQL\s*\*\/\s*)?(?:(?<!\\)`((?:[^`\\]|\\.)*)`|"""(.*?)"""|'''(.*?)'''|"((?:[^"\\\n]|\\.)*)"|'((?:[^'\\\n]|\\.)*)')|<<[~-]?'?(?:GRAPHQL|GQL)'?(.*?)\b(?:GRAPHQL|GQL)\b|\/\/[^\n]*|(?<=\s)\/\*(?!\s*GraphQL).*?\*\//dgs;
const OPERATION =
  /^\s*(?:#.*\n\s*)*(?:(?:query|mutation|subscription)\b\s*\w*\s*[({@]|fragment\s+\w+\s+on\b|\{\s*\w+\s*[({])/;
const DEFINITION =
  /(?:^|\})[ \t]*(?:extend\s+)?(?:(?:type|interface|input|enum|union)\s+\w+\s*(?:[{@=]|implements\b)|scalar\s+\w+\s*$|schema\s*\{)/m;

export const isGraphqlFile = (path: string): boolean => /\.(graphqls?|gql)$/.test(path);

/** A whole .graphql file, or the strings in source code that hold GraphQL. */
export function snippetsOf(file: string, text: string): Snippet[] {
  if (isGraphqlFile(file)) return /^\s*[^#\s]/m.test(text) ? [{ file, line: 1, text, isCertain: true }] : [];
  if (!/gql|graphql|query|mutation|subscription|fragment/i.test(text)) return [];
  const lineAt = lineFinder(text);
  return [...text.matchAll(EMBEDDED)].flatMap((match) => {
    const group = [2, 3, 4, 5, 6, 7].find((index) => match[index] !== undefined);
    const body = group ? match[group] : undefined;
    if (!group || !body?.includes("{")) return [];
    const isTagged = match[1] !== undefined || group === 7 || body.trimStart().startsWith("#graphql");
    if (!isTagged && !OPERATION.test(body)) return [];
    const line = lineAt(match.indices?.[group]?.[0] ?? match.index);
    const plain = body.replace(/\\[nt]/g, " ").replace(/\\(["'`])/g, "$1");
    const filled = withoutInterpolation(plain);
    return [{ file, line, text: filled, isCertain: isTagged && group === 2 && filled === plain }];
  });
}

function withoutInterpolation(text: string): string {
  let depth = 0;
  return text.replace(/\$\{(?:[^{}]|\{[^{}]*\})*\}|[{}]/g, (part, offset: number) => {
    if (part.length > 1) {
      // Inside a selection or an argument, some name must stand in its place.
      const isSpread = text.startsWith("...", offset - 3);
      return (depth > 0 || isSpread ? "__typename" : "") + blank(part);
    }
    depth += part === "{" ? 1 : -1;
    return part;
  });
}

export async function schemaSnippets(files: Files, paths: readonly string[]): Promise<Snippet[]> {
  const snippets: Snippet[] = [];
  const mayHold = (path: string): boolean =>
    isPublished(path) &&
    (isGraphqlFile(path) || isSource(path) || /(schema|introspection|graphql).*\.json$/i.test(path));
  for await (const [file, text] of texts(files, paths.filter(mayHold))) {
    if (file.endsWith(".json")) {
      if (/"__schema"\s*:/.test(text)) snippets.push({ file, line: 1, text, isCertain: true });
    } else if (isGraphqlFile(file)) {
      snippets.push(...snippetsOf(file, text).filter(() => DEFINITION.test(text) || !OPERATION.test(text)));
    } else if (/gql|graphql/i.test(text)) {
      snippets.push(...snippetsOf(file, text).filter((snippet) => DEFINITION.test(snippet.text)));
    }
  }
  return snippets;
}
