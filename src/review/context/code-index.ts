import { posix } from "node:path";
import { isTestFile } from "../../gate/test-files.ts";
import type { SearchHit, Tree } from "../../platform/git/tree.ts";
import { cached, unique } from "../../util/collections.ts";
import { type Call, holds, lengthOf, rangeAround } from "../../util/syntax/outline.ts";
import { definedName, fitOf, type Target } from "./call-targets.ts";
import type { ImportGraph } from "./imports/import-graph.ts";
import { importRulesFor } from "./imports/languages.ts";
import type { Snippet } from "./snippets.ts";
import { parseSource, type SourceFile } from "./source-file.ts";

export interface CallSite {
  file: SourceFile;
  call: Call;
  /** As the definition has it. */
  name: string;
}

export const CALLERS_EACH = 3;
const MAX_FILES_PARSED = 120;
const MAX_FILES_EACH = 30;
const MAX_OVERLOADS = 2;
const MAX_DEFINITION_LINES = 40;
/** Of a longer definition, the start gives the signature and the first checks. */
const START_LINES = 15;
const MAX_CALLER_LINES = 20;
const CALLER_MARGIN = 4;

export const definitionPattern = (names: string): string =>
  String.raw`\b(function\*?|def|func|fun|fn|class|type|struct|interface|enum|record) +(\([^)]*\) *|self\.)?(${names})\b` +
  String.raw`|\b(${names}) *(:[^=]*)?[:=] *(async +)?(function\b|[(<]|\w+ *=>)|^[^=(.]*\b(${names}) *\([^;]*[{(,)] *$`;

/** Tells which of a search's hits are the definitions and the callers that were looked for. */
export class CodeIndex {
  private readonly parsed = new Map<string, Promise<SourceFile | undefined>>();

  constructor(
    private readonly tree: Tree,
    private readonly graph: ImportGraph,
    private readonly hits: readonly SearchHit[],
  ) {}

  async definitionsFor({ file, call, name }: CallSite): Promise<Snippet[]> {
    const paths = unique([file.path, ...this.filesWith(name, file.path, definitionPattern(name))]);
    const sure: Target[] = [];
    const likely: Target[] = [];
    for (const path of paths.filter((one) => isTestFile(file.path) || !isTestFile(one)).slice(0, MAX_FILES_EACH)) {
      for (const target of await this.targetsIn(path, name)) {
        const fit = await fitOf(this.graph, file, call, target);
        if (fit === "sure") sure.push(target);
        if (fit === "likely") likely.push(target);
      }
    }
    if (sure.length === 0) return likely.length === 1 ? likely.map(definitionSnippet) : [];
    // A constructor says more than the start of its class.
    const functions = sure.filter(({ definition }) => definition.isFunction);
    const found = functions.length > 0 ? functions : sure;
    return found.length <= MAX_OVERLOADS ? found.map(definitionSnippet) : [];
  }

  async callsTo(target: Target, shown: ReadonlyMap<string, ReadonlySet<number>>): Promise<Snippet[]> {
    const { name } = target.definition;
    const home = target.file.path;
    const hasNamesakes =
      target.file.definitions.filter((one) => one.name === name).length > 1 ||
      this.filesWith(name, home, String.raw`\b(function|def|func|fun|fn) (\([^)]*\) )?${name}\b`).some(
        (path) => path !== home,
      );
    const found: Snippet[] = [];
    const isFull = (isTest: boolean): boolean =>
      found.filter(({ path }) => isTestFile(path) === isTest).length >= CALLERS_EACH;
    for (const path of await this.possibleCallers(name, home)) {
      const file = isFull(isTestFile(path)) ? undefined : await this.parse(path);
      if (!file) continue;
      for (const call of file.calls) {
        const isKnown =
          shown.get(path)?.has(call.line) || found.some((one) => one.path === path && holds(one, call.line));
        if (isKnown || (await definedName(this.graph, file, call)) !== name) continue;
        const fit = await fitOf(this.graph, file, call, target);
        if (fit === "sure" || (fit === "likely" && !hasNamesakes)) found.push(callerSnippet(file, call, name));
      }
    }
    return found;
  }

  /** Those that import `home` directly come first, so that a common name does not crowd them out. */
  private async possibleCallers(name: string, home: string): Promise<string[]> {
    const paths = this.filesWith(name, home, `\\b${name}\\b`);
    const direct: string[] = [];
    for (const path of paths.slice(0, MAX_FILES_PARSED)) if (await this.graph.sees(path, home)) direct.push(path);
    const ordered = unique([...direct, ...paths]);
    const tests = ordered.filter(isTestFile);
    const sources = ordered.filter((path) => !isTestFile(path));
    return [...sources.slice(0, MAX_FILES_EACH), ...tests.slice(0, MAX_FILES_EACH)];
  }

  /** In the language of `near`, the nearest first. */
  private filesWith(name: string, near: string, pattern: string): string[] {
    const expression = new RegExp(pattern);
    const hits = this.hits.filter(({ text }) => text.includes(name) && expression.test(text));
    const distance = (path: string): number => posix.relative(`/${near}`, `/${path}`).split("/").length;
    return unique(hits.map(({ path }) => path))
      .filter((path) => importRulesFor(path) === importRulesFor(near))
      .sort((a, b) => distance(a) - distance(b));
  }

  private async targetsIn(path: string, name: string): Promise<Target[]> {
    const file = await this.parse(path);
    return file?.definitions.filter((one) => one.name === name).map((definition) => ({ file, definition })) ?? [];
  }

  private async parse(path: string): Promise<SourceFile | undefined> {
    if (this.parsed.size >= MAX_FILES_PARSED && !this.parsed.has(path)) return undefined;
    return cached(this.parsed, path, async () => parseSource(path, (await this.tree.read(path)) ?? ""));
  }
}

function definitionSnippet({ file: { path }, definition }: Target): Snippet {
  const { name, first } = definition;
  const isLong = lengthOf(definition) > MAX_DEFINITION_LINES;
  const last = isLong ? first + START_LINES - 1 : definition.last;
  // If the prompt shows its middle, the diff holds it, or the better part of it.
  const middle = Math.floor((first + last) / 2);
  return {
    path,
    first,
    last,
    core: { first: middle, last: middle },
    reason: `${isLong ? "the start of" : "defines"} ${name}`,
  };
}

function callerSnippet(file: SourceFile, { line }: Call, name: string): Snippet {
  const range = rangeAround(file, line, MAX_CALLER_LINES, CALLER_MARGIN);
  const outer = file.definitions.find((one) => one.isFunction && holds(one, line));
  const first = Math.max(range.first, outer?.first ?? 1);
  const last = Math.min(range.last, outer?.last ?? range.last);
  const reason = outer?.name && outer.first < first ? `calls ${name}, in ${outer.name}` : `calls ${name}`;
  return { path: file.path, first, last, core: { first: line, last: line }, reason };
}
