import { shownPath } from "../../core/findings/finding.ts";
import { isTestFile } from "../../gate/test-files.ts";
import type { Change } from "../../platform/git/change.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { fileKindOfPath } from "../file-kind.ts";
import type { Scope } from "../scope.ts";
import { type FileDiff, shownLines } from "./file-diffs.ts";
import { testsNear } from "./nearby-tests.ts";
import { relatedCode } from "./related-code.ts";
import { type Snippet, SnippetWriter } from "./snippets.ts";

const NAMED_TESTS = 4;
const MAX_CITED_BYTES = 16_000;

/** The code outside these diffs that they depend on or affect, in at most `room` bytes, after what is `cited`. */
export async function surroundingsText(
  change: Change,
  fileDiffs: readonly FileDiff[],
  { isLeftOut }: Scope,
  room: number,
  cited: readonly Snippet[] = [],
): Promise<string> {
  const files = [...new Set(fileDiffs.map(({ file }) => file))];
  const shown = shownLines(fileDiffs);
  const { definitions, callers, tests } = await relatedCode(change, files, shown, isLeftOut);
  const writer = new SnippetWriter(change.tree, shown);
  await writer.add(
    cited.filter(({ path }) => !isLeftOut(path)),
    Math.min(MAX_CITED_BYTES, 2 * room),
  );
  // Each kind has a share of its own, and what one leaves goes to the next.
  let left = await writer.add(callers, room * 0.3);
  left = await writer.add(definitions, left + room * 0.5);
  left = await writer.add(tests, left + room * 0.2);
  await writer.add([...definitions, ...callers], left);

  const source =
    files.find(({ path }) => fileKindOfPath(path) === "code") ?? files.find(({ path }) => isTestFile(path));
  const near = source ? testsNear(source.path, change, NAMED_TESTS).filter((path) => !isLeftOut(path)) : [];
  const blocks = [...writer.blocks, near.length > 0 && `Nearest test files: ${near.map(shownPath).join(", ")}`];
  const code = blocks.filter(Boolean).join("\n\n");
  return code && prompt("context/surroundings", { code: asData(code) });
}
