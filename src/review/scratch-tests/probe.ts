import { z } from "zod";
import { runForOutput, type TestOutcome } from "../../gate/proof/reproduction.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { surplus } from "../../util/collections.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip } from "../../util/phrases.ts";
import { defineTool, treePath } from "../tools/read-tools.ts";
import type { ScratchTests } from "./scratch-tests.ts";

/** For each side. A model pays for a tool's answer again in every later turn. */
const MAX_CHARACTERS = 2000;
const WORDS: Record<TestOutcome["is"], string> = { passing: "passed", failing: "failed", unclear: "gave no result" };

/** The `probe` tool: one scratch test, run on the base and on the head. */
export function probeTool(scratchTests: ScratchTests): AgentTool {
  const { gate, baseTree, headTree } = scratchTests;
  return defineTool("probe", z.object({ path: z.string(), content: z.string() }), async ({ path, content }) => {
    const test = { file: treePath(path), content };
    const objection = await scratchTests.objectionTo(test);
    if (objection) throw new Error(objection);
    const runOn = (tree: string) => scratchTests.run(tree, test, "probe", () => runForOutput(gate, tree, test));
    const onBase = await runOn(baseTree);
    const onHead = await runOn(headTree);
    return describeProbe(onBase, onHead);
  });
}

function linesOf({ is, output, printed = "" }: TestOutcome): string[] {
  // A runner's own output holds the failures, but not the reason why a run counts for nothing.
  const [reason = ""] = output.split("\n");
  const text = is === "unclear" ? `${reason}\n${printed || output.slice(reason.length)}` : printed || output;
  return text.split("\n").filter((line) => line.trim());
}

const shown = (lines: readonly string[]): string => asData(clip(lines.join("\n"), MAX_CHARACTERS) || "(nothing)");

/** What each side printed. Of long outputs, only the lines that the other side lacks. */
export function describeProbe(onBase: TestOutcome, onHead: TestOutcome): string {
  const baseLines = linesOf(onBase);
  const headLines = linesOf(onHead);
  const results = { base: WORDS[onBase.is], head: WORDS[onHead.is] };
  const gap = [onBase, onHead].some(({ isPrintedCut }) => isPrintedCut) && prompt("material/probe-cut");
  if (onBase.is === onHead.is && baseLines.join("\n") === headLines.join("\n"))
    return paragraphs(prompt("material/probe-same", { result: results.head, output: shown(headLines) }), gap);

  const isShort = [baseLines, headLines].every((lines) => lines.join("\n").length <= MAX_CHARACTERS);
  const onlyOnBase = surplus(baseLines, headLines);
  const onlyOnHead = surplus(headLines, baseLines);
  const isOnlyOrder = onlyOnBase.length + onlyOnHead.length === 0;
  if (isShort || isOnlyOrder) {
    const outputs = { baseOutput: shown(baseLines), headOutput: shown(headLines) };
    return paragraphs(prompt("material/probe-both", { ...results, ...outputs }), gap);
  }
  const differences = { baseOutput: shown(onlyOnBase), headOutput: shown(onlyOnHead) };
  const counts = { differing: onlyOnHead.length, all: headLines.length };
  return paragraphs(prompt("material/probe-differences", { ...results, ...differences, ...counts }), gap);
}
