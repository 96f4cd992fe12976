import { z } from "zod";
import type { Finding } from "../../core/findings/finding.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { clip } from "../../util/phrases.ts";
import type { BaseResult, Reproducer } from "../scratch-tests/reproducer.ts";
import { defineTool, treePath } from "../tools/read-tools.ts";

/** The validator's `write_file` and `run_test`. What it writes stays in `written`, by path, and reaches no other test. */
export function testTools(reproducer: Reproducer, findings: Finding[], written: Map<string, string>): AgentTool[] {
  const write = defineTool("write_file", z.object({ path: z.string(), content: z.string() }), async (input) => {
    const file = treePath(input.path);
    const objection = await reproducer.scratchTests.objectionTo({ file, content: input.content });
    if (objection) throw new Error(objection);
    written.set(file, input.content);
    return "Written.";
  });
  const run = defineTool("run_test", z.object({ path: z.string() }), async ({ path }) => {
    const file = treePath(path);
    const content = written.get(file);
    if (content === undefined) throw new Error(`Only a test that you have written can be run, and ${file} is none.`);
    const onHead = await reproducer.tryOut({ file, content }, findings);
    if (onHead.is === "passing") return "It passes, so it shows no bug.";
    if (onHead.is === "unclear") return `It gave no result:\n${asData(onHead.output)}`;
    return `It fails:\n${asData(onHead.output)}\n${baseText(await reproducer.tryOnBase({ file, content }, onHead))}`;
  });
  return [
    { ...write, description: prompt("tools/write_test") },
    { ...run, description: prompt("tools/run_own_test") },
  ];
}

function baseText({ on_base, base_output = "", failsAlike }: BaseResult): string {
  if (on_base === "passed") return prompt("material/base-passes");
  if (on_base === "could_not_run") return prompt("material/base-cannot-run");
  if (failsAlike) return prompt("material/base-fails-alike");
  return prompt("material/base-fails", { output: asData(clip(base_output, 600)) });
}
