import { posix } from "node:path";
import { isTestFile } from "../../gate/test-files.ts";
import type { Change, ChangedFile } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import { unique } from "../../util/collections.ts";
import { holds } from "../../util/syntax/outline.ts";
import { definedName, type Target } from "./call-targets.ts";
import { CALLERS_EACH, type CallSite, CodeIndex, definitionPattern } from "./code-index.ts";
import { Layout } from "./imports/binding.ts";
import { ImportGraph } from "./imports/import-graph.ts";
import { importRulesFor } from "./imports/languages.ts";
import type { Snippet } from "./snippets.ts";
import { parseSource } from "./source-file.ts";

/** What a reviewer would otherwise fetch. Each list has the most telling first. */
export interface RelatedCode {
  definitions: Snippet[];
  callers: Snippet[];
  tests: Snippet[];
}

type ShownLines = ReadonlyMap<string, ReadonlySet<number>>;

const MAX_NAMES = 60;
const MAX_CHANGED_FILES = 60;

const isPlain = (name: string): boolean => /^[A-Za-z_]\w{2,}$/.test(name);

/** Searches once by name, and keeps only what the imports and the syntax bear out. It runs none of the code. */
export async function relatedCode(
  change: Change,
  files: readonly ChangedFile[],
  shown: ShownLines,
  isLeftOut: (path: string) => boolean,
): Promise<RelatedCode> {
  const graph = new ImportGraph(new Layout(change.tree));
  const code = files.filter(({ path }) => importRulesFor(path));
  const sources = code.filter(({ path }) => !isTestFile(path));
  // Beside a change of source, the helpers that its tests call are not worth their room.
  const chosen = (sources.length > 0 ? sources : code).slice(0, MAX_CHANGED_FILES);
  const { called, changed } = await namesIn(change, chosen, shown, graph);

  const calledNames = unique(called.map(({ name }) => name)).join("|");
  const changedNames = unique(changed.map(({ definition }) => definition.name)).join("|");
  const patterns = [calledNames && definitionPattern(calledNames), changedNames && `\\b(${changedNames})\\b`];
  const pattern = patterns.filter(Boolean).join("|");
  const languages = new Set(chosen.map(({ path }) => importRulesFor(path)));
  const extensions = unique(change.tree.paths.map((path) => posix.extname(path))).filter((extension) =>
    languages.has(importRulesFor(extension)),
  );
  // Context is a help, and reviewers can still search for themselves.
  const hits = pattern ? await change.tree.searchSource(pattern, extensions).catch(() => []) : [];
  const index = new CodeIndex(
    change.tree,
    graph,
    hits.filter(({ path }) => !isLeftOut(path)),
  );

  const definitions: Snippet[] = [];
  for (const site of called) definitions.push(...(await index.definitionsFor(site)));
  const uses: Snippet[][] = [];
  for (const target of changed) uses.push(await index.callsTo(target, shown));
  // Each name gets its first caller before any gets a second.
  const inTurn = (isTest: boolean): Snippet[] => {
    const lists = uses.map((all) => all.filter(({ path }) => isTestFile(path) === isTest));
    return Array.from({ length: CALLERS_EACH }, (_, rank) => lists.flatMap((list) => list[rank] ?? [])).flat();
  };
  return { definitions, callers: inTurn(false), tests: inTurn(true) };
}

/** What the shown added lines call, then what the rest of their functions call, and the functions that are altered or removed. */
async function namesIn(
  { tree, repository, mergeBase }: Change,
  files: readonly ChangedFile[],
  shown: ShownLines,
  graph: ImportGraph,
): Promise<{ called: CallSite[]; changed: Target[] }> {
  const called = new Map<string, CallSite>();
  const beside = new Map<string, CallSite>();
  const changed: Target[] = [];
  for (const { path, oldPath, hunks, status } of files) {
    const file = await parseSource(path, (await tree.read(path)) ?? "");
    if (!file) continue;
    const isShown = (line: number): boolean => status === "deleted" || Boolean(shown.get(path)?.has(line));
    const added = new Set(
      linesWithSign(hunks, "+")
        .map(({ newLine }) => newLine)
        .filter(isShown),
    );
    // Lines that are removed from the end of a file stand past its last line.
    const removed = linesWithSign(hunks, "-").filter(({ newLine }) => isShown(newLine) || newLine > file.lines.length);
    const touched = unique([...added, ...removed.map(({ newLine }) => newLine)]);
    const altered = file.definitions.filter((one) => one.isFunction && touched.some((line) => holds(one, line)));
    for (const call of file.calls.filter(({ line }) => isShown(line))) {
      const site = { file, call, name: await definedName(graph, file, call) };
      const key = `${path} ${call.isMember} ${call.name}`;
      if (added.has(call.line)) called.set(key, site);
      else if (!call.isMember && altered.some((one) => holds(one, call.line))) beside.set(key, site);
    }
    if (isTestFile(path)) continue;

    const oldText = removed.length > 0 ? await (await repository.tree(mergeBase)).read(oldPath) : undefined;
    const old = oldText ? await parseSource(path, oldText) : undefined;
    const present = new Set(file.definitions.map(({ name }) => name));
    for (const definition of old?.definitions ?? []) {
      const isGone = !present.has(definition.name) && removed.some(({ oldLine }) => holds(definition, oldLine));
      if (old && isGone) changed.push({ file: old, definition });
    }
    changed.push(...altered.map((definition) => ({ file, definition })));
  }
  return {
    called: [...new Map([...called, ...beside]).values()].filter(({ name }) => isPlain(name)).slice(0, MAX_NAMES),
    changed: changed.filter(({ definition }) => isPlain(definition.name)).slice(0, MAX_NAMES),
  };
}
