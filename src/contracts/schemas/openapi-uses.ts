import type { Files } from "../../platform/git/tree.ts";
import type { Use } from "../contract.ts";
import { texts } from "../files.ts";
import { ClientFile } from "./openapi-client.ts";
import { METHODS } from "./openapi-document.ts";
import type { OperationBreak, Routes } from "./openapi-routes.ts";
import { fold, isSource, lineFinder, withoutComments } from "./scan.ts";

const VERB = METHODS.join("|");
const STRING = /"[^"\n]{0,500}"|'[^'\n]{0,500}'|`[^`\n]{0,500}`/g;
const ADDED = /\s*\+\s*(?:(["'`])([^"'`\n]*)\1|[\w$.]+(?:\([^()\n]*\)|\[[^\]\n]*\])*)/y;
const VARIABLE = /[$#]?\{[^{}]*\}|\\\([^)]*\)|%[sdv]|(?<=\/):\w+|\$\w+/g;
const NAMED_METHOD = new RegExp(
  `(?:(?:method|type|verb)["']?\\s*[:=(]\\s*["'\`:]?|Method\\.?|^[({]\\s*(?:\\w+,\\s*)?["']|-X\\s*)(${VERB})\\b`,
  "i",
);
const CALLED_METHOD = new RegExp(
  `(?:\\b|_)(${VERB})(?:_?json|async|For[A-Z]\\w+|FromJsonAsync|AsJsonAsync)?(?:<.*>)?\\s*$`,
  "i",
);
const OWN_ROUTE = new RegExp(
  `\\b(?:app|router|server|fastify|mux|bp)\\.(?:${VERB}|route|use|Handle\\w*)$|Mapping$`,
  "i",
);
const REACH = 400;

interface HttpCall {
  offset: number;
  apiBreaks: OperationBreak[];
  /** An entry in a table of routes, whose parameters come from elsewhere. */
  isListed?: boolean;
}

export async function openApiUses(routes: Routes, consumer: Files): Promise<Use[]> {
  const uses: Use[] = [];
  for await (const [file, source] of texts(consumer, consumer.paths.filter(isSource))) {
    const text = withoutComments(source);
    const calls = [...urlCalls(routes, text), ...idCalls(routes, text)];
    const lineAt = lineFinder(text);
    const client = new ClientFile(text);
    for (const { offset, apiBreaks, isListed } of calls) {
      for (const { breach, detail } of apiBreaks) {
        // An entry in a table of routes says nothing of what is sent.
        if (isListed && detail?.direction === "request") continue;
        for (const { at, isUnsure } of detail ? client.hitsOf(detail, offset) : [{ at: offset, isUnsure: false }])
          uses.push({ breach, file, line: lineAt(at), isUnsure });
      }
    }
  }
  return uses;
}

function* urlCalls(routes: Routes, text: string): Generator<HttpCall> {
  let joinedTo = 0;
  for (const { 0: quoted, index } of text.matchAll(STRING)) {
    if (index < joinedTo || !quoted.includes("/")) continue;
    let written = quoted.slice(1, -1);
    joinedTo = index + quoted.length;
    ADDED.lastIndex = joinedTo;
    for (let part = ADDED.exec(text); part; part = ADDED.exec(text)) {
      written += part[2] ?? "{}";
      joinedTo = ADDED.lastIndex;
    }
    const [, stated, url = ""] =
      /^(?:([A-Z]+) +)?(.*)$/s.exec(written.replace(/\{[?&][^}]*\}/g, "").replace(VARIABLE, "{}")) ?? [];
    const methods = /^\.|\s/.test(url) ? undefined : routes.at(url);
    if (!methods || [...methods.values()].every((apiBreaks) => apiBreaks.length === 0)) continue;
    const { callee, inside } = surroundings(text, index, joinedTo);
    if (OWN_ROUTE.test(callee)) continue;
    const named = stated ?? CALLED_METHOD.exec(callee)?.[1] ?? NAMED_METHOD.exec(inside)?.[1];
    const method = named?.toUpperCase() ?? (/(fetch|urlopen|axios|useSWR)(<.*>)?$/i.test(callee) ? "GET" : undefined);
    // "users/list" may as well be a module or a file.
    if (!method && !/^(\/|\{\}|\w+:)/.test(url)) continue;
    const apiBreaks = method ? (methods.get(method) ?? []) : whateverTheMethod([...methods.values()]);
    yield { offset: index, apiBreaks, isListed: inside.startsWith("[") };
  }
}

/** Where the method cannot be told, only a path's sole operation, or the loss of all of them, is certain. */
function whateverTheMethod(operations: OperationBreak[][]): OperationBreak[] {
  const isGone = operations.every((apiBreaks) => apiBreaks.some(({ detail }) => !detail));
  return isGone || operations.length === 1 ? operations.flat() : [];
}

/** The brackets around a string, and the name before them. */
function surroundings(text: string, start: number, end: number): { callee: string; inside: string } {
  const edge = (from: number, step: number, outward: string, inward: string): number | undefined => {
    for (let at = from, depth = 0; Math.abs(at - from) < REACH && text[at]; at += step) {
      const character = text.charAt(at);
      if (inward.includes(character)) depth++;
      else if (outward.includes(character) && depth-- === 0) return at;
      else if (character === ";" && depth === 0) break;
    }
    return undefined;
  };
  const open = edge(start - 1, -1, "([{", ")]}");
  if (open === undefined) return { callee: "", inside: "" };
  const callee =
    text[open] === "("
      ? (text
          .slice(Math.max(0, open - 80), open)
          .split("\n")
          .at(-1) ?? "")
      : "";
  return { callee, inside: text.slice(open, edge(end, 1, ")]}", "([{") ?? end) };
}

function* idCalls({ byId }: Routes, text: string): Generator<HttpCall> {
  if (byId.size === 0) return;
  for (const match of text.matchAll(/\.(\w+)(?=\()|["']([\w./-]{1,100})["']|(?<=await )(\w+)(?=\()/g)) {
    const apiBreaks = match[2]?.match(/^[./]/) ? undefined : byId.get(fold(match[1] ?? match[2] ?? match[3] ?? ""));
    if (apiBreaks) yield { offset: match.index, apiBreaks };
  }
}
