import { diffArrays } from "diff";
import { z } from "zod";
import { runForOutput, type TestOutcome } from "../../gate/proof/reproduction.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip } from "../../util/phrases.ts";
import { defineTool, treePath } from "../tools/read-tools.ts";
import type { ScratchTests } from "./scratch-tests.ts";

/** For each side. A model pays for a tool's answer again in every later turn. */
const MAX_CHARACTERS = 2000;
const DIFF_LIMITS = { timeout: 1000 };
const ON_BASE = "base: ";
const ON_HEAD = "head: ";
const WORDS: Record<TestOutcome["is"], string> = { passing: "passed", failing: "failed", unclear: "gave no result" };

const scratchFile = z.object({ path: z.string(), content: z.string() });
const nullableFlag = z.preprocess((value) => value ?? null, z.boolean().nullable());
const laterScratchFile = scratchFile.extend({ since_last_audit: nullableFlag });

/** The `probe` tool: one scratch test, run on the base and on the head. */
export function probeTool(scratchTests: ScratchTests): AgentTool {
  const { baseTree, lastAuditedTree } = scratchTests;
  if (!lastAuditedTree) return defineTool("probe", scratchFile, (input) => probe(scratchTests, input, baseTree));
  const tool = defineTool("probe", laterScratchFile, (input) =>
    probe(scratchTests, input, input.since_last_audit ? lastAuditedTree : baseTree),
  );
  return { ...tool, description: `${tool.description} ${prompt("tools/probe-later")}` };
}

async function probe(
  scratchTests: ScratchTests,
  { path, content }: z.infer<typeof scratchFile>,
  earlierTree: string,
): Promise<string> {
  const { gate, headTree } = scratchTests;
  const test = { file: treePath(path), content };
  const objection = await scratchTests.objectionTo(test);
  if (objection) throw new Error(objection);
  const runOn = (tree: string) => scratchTests.run(tree, test, "probe", () => runForOutput(gate, tree, test));
  const onBase = await runOn(earlierTree);
  const onHead = await runOn(headTree);
  return describeProbe(onBase, onHead);
}

function linesOf({ is, output, printed = "" }: TestOutcome): string[] {
  // A runner's own output holds the failures, but not the reason why a run counts for nothing.
  const [reason = ""] = output.split("\n");
  const text = is === "unclear" ? `${reason}\n${printed || output.slice(reason.length)}` : printed || output;
  return text.split("\n").filter((line) => line.trim());
}

const shown = (lines: readonly string[], length: number): string =>
  asData(clip(lines.join("\n"), length) || "(nothing)");

/** What each side printed. Of long outputs, only the lines that differ. */
export function describeProbe(onBase: TestOutcome, onHead: TestOutcome): string {
  const isCut = onBase.isPrintedCut || onHead.isPrintedCut;
  return paragraphs(compare(onBase, onHead), isCut && prompt("material/probe-cut"));
}

function compare(onBase: TestOutcome, onHead: TestOutcome): string {
  const baseLines = linesOf(onBase);
  const headLines = linesOf(onHead);
  const results = { base: WORDS[onBase.is], head: WORDS[onHead.is] };
  if (onBase.is === onHead.is && baseLines.join("\n") === headLines.join("\n"))
    return prompt("material/probe-same", { result: results.head, output: shown(headLines, MAX_CHARACTERS / 2) });

  const isShort = [baseLines, headLines].every((lines) => lines.join("\n").length <= MAX_CHARACTERS);
  // Where one side could not run, as with new code, no line has a counterpart.
  const hasRunOnlyOnHead = onBase.is === "unclear" && onHead.is !== "unclear";
  const wasSkipped = onBase.printed === undefined || onHead.printed === undefined;
  if (isShort || hasRunOnlyOnHead || wasSkipped) {
    const outputs = { baseOutput: shown(baseLines, MAX_CHARACTERS), headOutput: shown(headLines, MAX_CHARACTERS) };
    return prompt("material/probe-both", { ...results, ...outputs });
  }
  const pairs = pairUp(baseLines, headLines);
  const counts = { differing: pairs.filter((line) => line.startsWith(ON_HEAD)).length, all: headLines.length };
  return prompt("material/probe-differences", { ...results, ...counts, differences: shown(pairs, 2 * MAX_CHARACTERS) });
}

/** Each differing line of the base, followed by the head's line in its place. */
function pairUp(baseLines: string[], headLines: string[]): string[] {
  const wholly = [
    { value: baseLines, added: false, removed: true },
    { value: headLines, added: true, removed: false },
  ];
  // Outputs of one length are line for line, and the lines that are alike are passed over below.
  const stretches = baseLines.length === headLines.length ? wholly : diffArrays(baseLines, headLines, DIFF_LIMITS);
  let pairs: string[] = [];
  let ofBase: string[] = [];
  for (const { value, added, removed } of [...(stretches ?? wholly), { value: [], added: false, removed: false }]) {
    if (!removed) pairs = pairs.concat(interleave(ofBase, added ? value : []));
    ofBase = removed ? value : [];
  }
  return pairs;
}

function interleave(ofBase: readonly string[], ofHead: readonly string[]): string[] {
  const lines: string[] = [];
  for (let index = 0; index < Math.max(ofBase.length, ofHead.length); index++) {
    if (ofBase[index] === ofHead[index]) continue;
    if (index < ofBase.length) lines.push(`${ON_BASE}${ofBase[index]}`);
    if (index < ofHead.length) lines.push(`${ON_HEAD}${ofHead[index]}`);
  }
  return lines;
}
