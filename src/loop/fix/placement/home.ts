import { posix } from "node:path";
import type { Finding } from "../../../core/findings/finding.ts";
import { ownersOf } from "../../../gate/affected.ts";
import { testsOf } from "../../../gate/failures.ts";
import type { Gate } from "../../../gate/gate.ts";
import { relatedTests } from "../../../gate/related-tests.ts";
import { isCode, isTestFile, isTestSupport } from "../../../gate/test-files.ts";
import type { Tree } from "../../../platform/git/tree.ts";
import { unique } from "../../../util/collections.ts";
import { holds, outlineOf } from "../../../util/syntax/outline.ts";
import { grammarFor } from "../../../util/syntax/parser.ts";
import type { FixContext } from "../fixer.ts";

/** A test's file name: what it is named after, between the marks of a test. */
const TEST_NAME = /^(test[_-])?(.+?)((?:[._-](?:test|spec)s?|Tests?)?\.\w+)$/;
const FOLDER_ENTRY = /^(?:index|__init__|mod)$/;

const isTest = (path: string): boolean => isCode(path) && isTestFile(path) && !isTestSupport(path);
const comparable = (name: string): string => name.toLowerCase().replace(/[_-]/g, "");
const testedName = (test: string): string => comparable(TEST_NAME.exec(posix.basename(test))?.[2] ?? "");

function moduleName(source: string): string {
  const { dir, name } = posix.parse(source);
  return FOLDER_ENTRY.test(name) && dir ? posix.basename(dir) : name;
}

function moduleNames(paths: readonly string[]): Set<string> {
  const sources = paths.filter((path) => isCode(path) && !isTestFile(path));
  return new Set(sources.map((path) => comparable(moduleName(path))));
}

function languageOf(path: string): string {
  return /\.(?:[cm]?[jt]sx?|vue|svelte)$/.test(path) ? "javascript" : (grammarFor(path) ?? posix.extname(path));
}

/** Whether the checks ran to their end, named the file of each test, and did not name this one. */
function isLeftOutOfChecks(gate: Gate, path: string): boolean {
  const tests = testsOf(gate.baselineOf(gate.projectsRunning([path])));
  if (tests.length === 0 || gate.wholeChecks.unfinished.size > 0) return false;
  return tests.every(({ file }) => file !== undefined && file !== path);
}

/** The existing test file in which the project would look for a test of the finding's code. */
export async function findHome(
  { gate, change }: Pick<FixContext, "gate" | "change">,
  { file, line, reproduction }: Finding,
  tree: Tree,
): Promise<string | undefined> {
  if (!isCode(file) || isTestFile(file)) return undefined;
  const [project] = ownersOf(gate.projects, file);
  const touched = change.files.map(({ path }) => path).filter((path) => ownersOf(gate.projects, path)[0] === project);
  const related = await relatedTests(gate, tree, [file], "direct");
  const candidates = unique([...related, ...touched])
    .filter((path) => isTest(path) && tree.entry(path) && path !== reproduction?.file)
    .filter((path) => languageOf(path) === languageOf(file) && !isLeftOutOfChecks(gate, path))
    // A Go test reaches only the package in its own folder.
    .filter((path) => !file.endsWith(".go") || posix.dirname(path) === posix.dirname(file));

  const outline = await outlineOf(file, (await tree.read(file)) ?? "");
  const functions = outline?.definitions.filter((one) => one.name && holds(one, line)).map(({ name }) => name) ?? [];
  const modules = moduleNames(tree.paths);
  const ranked: { path: string; signs: boolean[] }[] = [];
  for (const path of candidates) {
    const words = new Set((await tree.read(path))?.match(/[\w$]+/g));
    const isNamedAfter = testedName(path) === comparable(moduleName(file));
    const usesFunction = functions.some((name) => words.has(name));
    const isAboutOtherCode = !isNamedAfter && !usesFunction && modules.has(testedName(path));
    if (isAboutOtherCode) continue;
    const isBesideTest = posix.dirname(path) === posix.dirname(reproduction?.file ?? file);
    const signs = [isNamedAfter, usesFunction, related.includes(path), touched.includes(path), isBesideTest];
    ranked.push({ path, signs });
  }
  // Each sign outweighs all that follow it.
  const weigh = (signs: boolean[]): number => signs.reduce((sum, sign) => 2 * sum + Number(sign), 0);
  return ranked.sort((a, b) => weigh(b.signs) - weigh(a.signs))[0]?.path;
}

/** The name that `test` would have beside its neighbours, if those are named after their source files and it is free. */
export function usualName(test: string, source: string, paths: readonly string[]): string | undefined {
  // Elsewhere, as in Java, a file's name must match the class in it.
  if (!["javascript", "python", "go"].includes(languageOf(test)) || !isCode(source)) return undefined;
  if (isTestFile(source)) return undefined;
  const { dir, ext } = posix.parse(test);
  const modules = moduleNames(paths);
  const neighbours = paths.filter((path) => isTest(path) && posix.parse(path).dir === dir && path.endsWith(ext));
  const example = neighbours.find((path) => modules.has(testedName(path)));
  if (!example) return undefined;
  const [, prefix = "", , suffix = ""] = TEST_NAME.exec(posix.basename(example)) ?? [];
  const name = posix.join(dir, `${prefix}${moduleName(source)}${suffix}`);
  const isTaken = [test, ...paths].some((path) => path.toLowerCase() === name.toLowerCase());
  return isTaken ? undefined : name;
}
