import { posix } from "node:path";
import { isTestFile } from "../../gate/test-files.ts";
import type { Change, ChangedFile } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import type { SearchHit } from "../../platform/git/tree.ts";
import { escaped } from "../../util/regexp.ts";
import { holds, lengthOf, type Outline, outlineOf, rangeAround } from "../../util/syntax/outline.ts";
import { grammarFor } from "../../util/syntax/parser.ts";
import { wordsOf } from "../personas/words.ts";
import type { Snippet } from "./snippets.ts";

/** What a reviewer would otherwise fetch. Each list has the most telling first. */
export interface RelatedCode {
  definitions: Snippet[];
  callers: Snippet[];
  tests: Snippet[];
}

/** A name, and the changed file that calls or defines it. */
interface Name {
  name: string;
  path: string;
  isMember?: boolean;
}

const MAX_NAMES = 60;
const MAX_FILES_PARSED = 60;
const MAX_DEFINITION_LINES = 40;
const MAX_CALLER_LINES = 20;
const MAX_NAMESAKES = 3;
const CALLERS_EACH = 3;
/** In these languages a folder's files see each other with no import. */
const SHARES_FOLDER = /\.(?:go|java|cs|rb|php)$/;
const IMPORT =
  /^.{0,80}\b(?:import|from|require|require_relative|use|using|mod|include)\b.*|^\s*(?:\w+ )?"[\w./-]+"$/gm;

const isPlain = (name: string): boolean => /^[A-Za-z_]\w{2,}$/.test(name);
/** Names such as `get` and `parse` mean other things elsewhere. */
const isTelling = (name: string): boolean => wordsOf(name).length > 1 && name.length >= 8;
const familyOf = (path: string): string | undefined => grammarFor(path)?.replace("tsx", "typescript");
const definitionPattern = (names: string): string =>
  String.raw`\b(function\*?|def|func|fn|class|type|struct|interface|enum|record) +(\([^)]*\) *|self\.)?(${names})\b` +
  String.raw`|\b(${names}) *[:=] *(async +)?(function\b|\(|\w+ *=>)|^[^=(.]*\b(${names}) *\([^;]*[{(,] *$`;

/** Finds by name, and keeps what the syntax and the imports bear out. It runs one search, and none of the code. */
export async function relatedCode(
  change: Change,
  files: readonly ChangedFile[],
  shown: ReadonlyMap<string, ReadonlySet<number>>,
  isLeftOut: (path: string) => boolean,
): Promise<RelatedCode> {
  const { called, changed } = await namesIn(change, files, shown);
  const listed = (names: Name[]): string => [...new Set(names.map(({ name }) => name))].join("|");
  const patterns = [called[0] && definitionPattern(listed(called)), changed[0] && `\\b(${listed(changed)})\\b`];
  const pattern = patterns.filter(Boolean).join("|");
  const families = new Set([...called, ...changed].map(({ path }) => familyOf(path)));
  const extensions = [...new Set(change.tree.paths.map((path) => posix.extname(path)))].filter((extension) =>
    families.has(familyOf(extension)),
  );
  // Context is a help, and reviewers can still search for themselves.
  const hits = pattern ? await change.tree.searchSource(pattern, extensions).catch(() => []) : [];
  const index = new CodeIndex(
    change,
    hits.filter(({ path }) => grammarFor(path) && !isLeftOut(path)),
    shown,
  );

  const definitions: Snippet[] = [];
  for (const name of called) definitions.push(...(await index.definitionsOf(name)));
  const uses: Snippet[][] = [];
  for (const name of changed) uses.push(await index.callsOf(name));
  // Each name gets its first caller before any gets a second.
  const inTurn = (isTest: boolean): Snippet[] => {
    const lists = uses.map((all) => all.filter(({ path }) => isTestFile(path) === isTest));
    return Array.from({ length: CALLERS_EACH }, (_, rank) => lists.flatMap((list) => list[rank] ?? [])).flat();
  };
  return { definitions, callers: inTurn(false), tests: inTurn(true) };
}

/** What the added lines call, then what the rest of their functions call, and the functions that the change alters or removes. Tests come last. */
async function namesIn(
  { tree, repository, mergeBase }: Change,
  files: readonly ChangedFile[],
  shown: ReadonlyMap<string, ReadonlySet<number>>,
): Promise<{ called: Name[]; changed: Name[] }> {
  const [called, beside, changed] = [new Map<string, Name>(), new Map<string, Name>(), new Map<string, Name>()];
  const sorted = files.toSorted((a, b) => Number(isTestFile(a.path)) - Number(isTestFile(b.path)));
  for (const { path, oldPath, hunks, removed } of sorted.slice(0, MAX_FILES_PARSED)) {
    const outline = await outlineOf(path, (await tree.read(path)) ?? "");
    if (!outline) continue;
    const linesOf = (sign: "+" | "-"): number[] =>
      linesWithSign(hunks, sign).flatMap(({ newLine }) => (shown.get(path)?.has(newLine) ? newLine : []));
    const added = new Set(linesOf("+"));
    const touched = [...added, ...linesOf("-")];
    const altered = outline.definitions.filter((one) => one.isFunction && touched.some((line) => holds(one, line)));
    for (const { name, line, isMember } of outline.calls) {
      const isBeside = !isMember && shown.get(path)?.has(line) && altered.some((one) => holds(one, line));
      if (added.has(line) || isBeside)
        (added.has(line) ? called : beside).set(`${path} ${name}`, { name, path, isMember });
    }
    if (isTestFile(path)) continue;

    const oldText = removed > 0 ? await (await repository.tree(mergeBase)).read(oldPath) : undefined;
    const old = oldText ? await outlineOf(oldPath, oldText) : undefined;
    const present = new Set(outline.definitions.map(({ name }) => name));
    const gone = old?.definitions.filter(({ name }) => !present.has(name)) ?? [];
    for (const { name } of [...gone, ...altered]) changed.set(`${path} ${name}`, { name, path });
  }
  const first = (names: Map<string, Name>): Name[] =>
    [...names.values()].filter(({ name }) => isPlain(name)).slice(0, MAX_NAMES);
  return { called: first(new Map([...called, ...beside])), changed: first(changed) };
}

class CodeIndex {
  private readonly parsed = new Set<string>();
  private readonly imports = new Map<string, string>();

  constructor(
    private readonly change: Change,
    private readonly hits: readonly SearchHit[],
    private readonly shown: ReadonlyMap<string, ReadonlySet<number>>,
  ) {}

  async definitionsOf({ name, path: from, isMember }: Name): Promise<Snippet[]> {
    const paths = this.filesWith(name, from, new RegExp(definitionPattern(name))).filter(
      (path) => isTestFile(from) || !isTestFile(path),
    );
    const near: string[] = [];
    for (const path of paths) if (await this.sees(from, path)) near.push(path);
    // A method with a common name is more likely the standard library's. A function can come through a re-export.
    const isCommonMethod = isMember && !isTelling(name);
    let chosen = near.length === 0 && !isMember && isTelling(name) ? paths : near;
    if (isCommonMethod)
      chosen =
        paths.length === 1
          ? near
          : near.filter((path) => path === from || (near.length === 1 && !from.endsWith(".go")));
    const found: Snippet[] = [];
    for (const path of chosen.includes(from) ? [from] : chosen.length <= MAX_NAMESAKES ? chosen : []) {
      const definitions = (await this.outline(path))?.definitions.filter((one) => one.name === name) ?? [];
      for (const one of definitions) {
        const reason = `${lengthOf(one) > MAX_DEFINITION_LINES ? "the start of" : "defines"} ${name}`;
        found.push({ path, first: one.first, last: Math.min(one.last, one.first + MAX_DEFINITION_LINES - 1), reason });
      }
    }
    return found.length <= (isCommonMethod ? 1 : 2) ? found : [];
  }

  async callsOf({ name, path: home }: Name): Promise<Snippet[]> {
    // With many namesakes, such as the methods of an interface, a call is probably to another.
    const declared = new RegExp(String.raw`\b(function|def|func|fn) (\([^)]*\) )?${name}\b`);
    const namesakes = this.filesWith(name, home, declared).length;
    if (namesakes > MAX_NAMESAKES) return [];
    const found: Snippet[] = [];
    const isFull = (isTest: boolean): boolean =>
      found.filter(({ path }) => isTestFile(path) === isTest).length >= CALLERS_EACH;
    for (const path of this.filesWith(name, home, new RegExp(`\\b${name}\\b`)).slice(0, MAX_FILES_PARSED)) {
      if (isFull(isTestFile(path)) || !((isTelling(name) && namesakes <= 1) || (await this.sees(path, home)))) continue;
      const outline = await this.outline(path);
      // A file with a function of that name calls its own.
      if (path !== home && outline?.definitions.some((one) => one.name === name)) continue;
      for (const { line } of outline?.calls.filter((call) => call.name === name) ?? []) {
        const { first, last } = rangeAround(outline, line, MAX_CALLER_LINES, 4);
        if (!this.shown.get(path)?.has(line)) found.push({ path, first, last, reason: `calls ${name}` });
      }
    }
    return found;
  }

  /** In the language of `near`, the nearest first. */
  private filesWith(name: string, near: string, pattern: RegExp): string[] {
    const hits = this.hits.filter(({ text }) => text.includes(name) && pattern.test(text));
    const distance = (path: string): number => posix.relative(`/${near}`, `/${path}`).split("/").length;
    return [...new Set(hits.map(({ path }) => path))]
      .filter((path) => familyOf(path) === familyOf(near))
      .sort((a, b) => distance(a) - distance(b));
  }

  /** Whether the code of one file can name that of another: it is beside it, or its imports mention it. */
  private async sees(user: string, used: string): Promise<boolean> {
    const { dir, name } = posix.parse(used);
    if (user === used || (SHARES_FOLDER.test(used) && posix.dirname(user) === (dir || "."))) return true;
    const imports = this.imports.get(user) ?? (await this.change.tree.read(user))?.match(IMPORT)?.join("\n") ?? "";
    this.imports.set(user, imports);
    const isFolderModule = used.endsWith(".go") || ["index", "__init__", "mod"].includes(name);
    const module = escaped(isFolderModule ? posix.basename(dir) : name);
    return module !== "" && new RegExp(`[\\s/.:"']${module}${used.endsWith(".go") ? '"' : "\\b"}`).test(imports);
  }

  private async outline(path: string): Promise<Outline | undefined> {
    if (this.parsed.size >= MAX_FILES_PARSED && !this.parsed.has(path)) return undefined;
    this.parsed.add(path);
    return outlineOf(path, (await this.change.tree.read(path)) ?? "");
  }
}
