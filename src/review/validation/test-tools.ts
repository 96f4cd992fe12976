import { z } from "zod";
import type { Finding } from "../../core/findings/finding.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { defineTool, treePath } from "../tools/read-tools.ts";
import type { Reproducer } from "./reproducer.ts";

/** The validator's `write_file` and `run_test`. What it writes stays in `written`, by path, and reaches no other test. */
export function testTools(reproducer: Reproducer, findings: Finding[], written: Map<string, string>): AgentTool[] {
  const write = defineTool("write_file", z.object({ path: z.string(), content: z.string() }), async (input) => {
    const file = treePath(input.path);
    const objection = await reproducer.objectionTo({ file, content: input.content });
    if (objection) throw new Error(objection);
    written.set(file, input.content);
    return "Written.";
  });
  const run = defineTool("run_test", z.object({ path: z.string() }), async ({ path }) => {
    const file = treePath(path);
    const content = written.get(file);
    if (content === undefined) throw new Error(`Only a test that you have written can be run, and ${file} is none.`);
    const { is, output } = await reproducer.tryOut({ file, content }, findings);
    if (is === "passing") return "It passes, so it shows no bug.";
    return `${is === "failing" ? "It fails:" : "It gave no result:"}\n${asData(output)}`;
  });
  return [
    { ...write, description: prompt("tools/write_test") },
    { ...run, description: prompt("tools/run_own_test") },
  ];
}
