import { posix } from "node:path";
import type { Tree } from "../platform/git/tree.ts";
import { unique } from "../util/collections.ts";
import { escaped } from "../util/regexp.ts";
import { affectedBy, ownersOf } from "./affected.ts";
import { testsOf } from "./failures.ts";
import { type KnownRuns, MAX_FILES, runnableAlone } from "./selection.ts";
import { isCode, isTestFile, isTestSupport } from "./test-files.ts";

/** `direct` tests import a file or are named after it. `indirect` ones reach it through other files or a package. */
export type Reach = "direct" | "indirect";

const MAX_IMPORT_DEPTH = 5;
const MAX_FOLLOWED_FILES = 200;
const FOLDER_ENTRY = /^(?:index|__init__|mod)$/;
const IMPORT = String.raw`\b(?:import|from|require\w*|use|mock|include)\b`;

/** A path as an import names it: without its extension, and an entry file by its folder. */
function moduleOf(path: string): string {
  const { dir, name } = posix.parse(path);
  return FOLDER_ENTRY.test(name) ? dir : posix.join(dir, name);
}

/** What a test file is named after: `pages` for pages.test.js, test_pages.py and PagesTest.java. */
function subjectOf(testPath: string): string {
  const { name } = posix.parse(testPath);
  return name.replace(/^test[_-]|[._-](?:test|spec)s?$|Tests?$/g, "").toLowerCase();
}

/** Whether a line of `importer` imports the file. A relative path is followed; any other goes by its last names. */
export function importsFile(line: string, importer: string, path: string): boolean {
  const module = moduleOf(path);
  const name = posix.basename(module);
  const [, specifier] = /["']([^"']+)["']/.exec(line) ?? [];
  if (specifier === undefined) {
    const isSameLanguage = posix.extname(importer) === posix.extname(path);
    return isSameLanguage && line.split(/\W+/).includes(name);
  }
  const written = specifier.replace(/\.(?:[cm]?[jt]sx?|vue|svelte|rb|php)$/, "").replace(/\/(?:index)?$/, "");
  if (/^\.\.?(?:\/|$)/.test(written)) return posix.join(posix.dirname(importer), written) === (module || ".");
  const afterAlias = written.replace(/^(?:@[\w-]+\/[\w.-]+|[@~#$]\w*)\//, "");
  return `/${module}`.endsWith(`/${afterAlias}`);
}

async function importersOf(tree: Tree, paths: readonly string[], packages: readonly string[]): Promise<string[]> {
  const names = unique(paths.flatMap((path) => [posix.basename(moduleOf(path)), posix.parse(path).name]));
  const wanted = [...names, ...packages].filter(Boolean).map(escaped);
  if (wanted.length === 0) return [];
  const hits = await tree.searchPresent(String.raw`${IMPORT}.*(?:${wanted.join("|")}|\.\./?["'])`).catch(() => []);
  const importing = hits.filter(
    ({ path: importer, text }) =>
      paths.some((path) => importsFile(text, importer, path)) ||
      packages.some((name) => new RegExp(`["']${escaped(name)}["'/]`).test(text)),
  );
  return unique(importing.map(({ path }) => path)).filter(isCode);
}

/** The test files that some source files bear on, nearest first, as far as they can be run alone. */
export async function relatedTests(
  known: KnownRuns,
  tree: Tree,
  changed: readonly string[],
  reach: Reach,
): Promise<string[]> {
  const sources = changed.filter((path) => isCode(path) && !isTestFile(path));
  const affected = affectedBy(known.projects, sources);
  const found = new Set(tree.paths.filter((path) => sources.some((source) => isNamedAfter(known, path, source))));
  const owners = unique(sources.flatMap((path) => ownersOf(known.projects, path)));
  let packages = reach === "indirect" ? owners.filter(({ folder }) => folder).map(({ name }) => name) : [];
  let level = sources;
  for (let depth = 0; depth < (reach === "direct" ? 1 : MAX_IMPORT_DEPTH) && level.length > 0; depth++) {
    const importers = await importersOf(tree, level.slice(0, MAX_FOLLOWED_FILES), packages);
    level = importers.filter((path) => !found.has(path));
    for (const path of level) found.add(path);
    packages = [];
  }
  const isAffected = (path: string): boolean => ownersOf(known.projects, path).some((one) => affected.includes(one));
  const tests = [...found].filter(isRunByGate(known)).filter(isAffected);
  return runnableAlone(known, tree, tests.slice(0, MAX_FILES));
}

function isNamedAfter({ projects }: KnownRuns, path: string, source: string): boolean {
  if (subjectOf(path) !== posix.basename(moduleOf(source)).toLowerCase() || !isTestFile(path)) return false;
  return isCode(path) && ownersOf(projects, path)[0] === ownersOf(projects, source)[0];
}

/** A test that the gate passes over, such as one for a browser, is not related to anything. */
function isRunByGate({ seen }: KnownRuns): (path: string) => boolean {
  const reported = new Set(testsOf(seen).map(({ file }) => file));
  const isListComplete = reported.size > 0 && !reported.has(undefined) && !seen.some(({ timedOut }) => timedOut);
  return (path) => reported.has(path) || (!isListComplete && isTestFile(path) && !isTestSupport(path));
}
