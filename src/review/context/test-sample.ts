import { posix } from "node:path";
import { shownPath } from "../../core/findings/finding.ts";
import { isCode, isTestFile, isTestSupport } from "../../gate/test-files.ts";
import type { Change } from "../../platform/git/change.ts";
import { prompt } from "../../util/assets.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { clip } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { holds, type LineRange, lengthOf, outlineOf } from "../../util/syntax/outline.ts";
import type { Scope } from "../scope.ts";
import { closeness } from "./nearby-tests.ts";

const MAX_HEAD_LINES = 30;
const MAX_CASE_LINES = 20;
const MAX_LINE_LENGTH = 160;
const FILES_TRIED = 5;
const CASE_START =
  /^\s*(?:(?:it|test|specify)[ (]\s*["'`]|(?:async )?def test|func Test|(?:public )?function test|@Test\b|#\[(?:\w+::)?test\b|\[(?:Fact|Test|TestMethod)\b)/;

const languageOf = (path: string): string =>
  posix
    .extname(path)
    .replace(/^\.(?:[cm]?[jt]sx?|vue|svelte)$/, ".js")
    .replace(".kt", ".java");

/** How the tests nearest to `file` are written: one file's imports and one small case. Empty if there is no such test. */
export async function testSampleText(
  change: Change,
  file: string,
  { isLeftOut }: Pick<Scope, "isLeftOut">,
): Promise<string> {
  const touched = new Set(change.files.map(({ path }) => path));
  const candidates = change.tree.paths
    .filter((path) => languageOf(path) === languageOf(file) && isCode(path) && isTestFile(path))
    .filter((path) => !isTestSupport(path) && !isLeftOut(path) && !credentialKind(path))
    .map((path) => ({ path, score: closeness(file, path) + Number(touched.has(path)) }))
    .sort((a, b) => b.score - a.score);
  for (const { path } of candidates.slice(0, FILES_TRIED)) {
    const sample = await sampleOf(path, (await change.tree.read(path)) ?? "");
    if (sample) return prompt("context/test-sample", { sample: asData(`${shownPath(path)}\n${sample}`) });
  }
  return "";
}

async function sampleOf(path: string, text: string): Promise<string | undefined> {
  const lines = splitLines(text);
  const functions = (await outlineOf(path, text))?.definitions.filter(({ isFunction }) => isFunction) ?? [];
  const starts = [...lines.keys()].filter((index) => CASE_START.test(lines[index] ?? "")).map((index) => index + 1);
  const cases = starts.map((first, index): LineRange => {
    const body = functions.find((one) => one.first === first || one.first === first + 1);
    return { first, last: body?.last ?? (starts[index + 1] ?? lines.length + 1) - 1 };
  });
  const [firstCase] = cases;
  if (!firstCase) return undefined;
  const chosen = cases.find((one) => lengthOf(one) <= MAX_CASE_LINES) ?? firstCase;
  // A licence at the top would use up the room of the imports.
  const head = lines
    .slice(0, firstCase.first - 1)
    .filter((line) => line.trim() && !/^\s*(?:\/\/ |\/\*|\*|#(?: |$))/.test(line))
    .slice(0, MAX_HEAD_LINES);
  const body = lines.filter((_, index) => holds(chosen, index + 1)).slice(0, MAX_CASE_LINES);
  return [...head, "…", ...body, "…"].map((line) => clip(line, MAX_LINE_LENGTH)).join("\n");
}
