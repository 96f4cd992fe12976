import { z } from "zod";
import type { Agents } from "../../platform/model/agent.ts";
import { defineTool, readTools } from "../../review/tools/read-tools.ts";
import { prompt } from "../../util/assets.ts";
import { paragraphs } from "../../util/markdown.ts";
import { briefing } from "./briefing.ts";
import { Draft } from "./draft.ts";
import { declineAll, type Fixer, resultsSchema } from "./fixer.ts";
import { taskText } from "./task-text.ts";
import { testTools } from "./test-tools.ts";

const MAX_STEPS = 30;

export function modelFixer(agents: Agents): Fixer {
  return async (context, task) => {
    const draft = new Draft(context.repository, task.tree, context.guard);
    const id = z.enum(task.findings.map((finding) => finding.id));
    const text = z.string().nullable();
    const installed = { directory: context.gate.runner.directory, env: context.jobContext.env };
    const outcome = await agents.run({
      role: "fixer",
      label: `fixer: ${task.findings.map(({ title }) => title).join("; ")}`,
      tools: [
        ...readTools(() => draft.files(), { ...context, installed }),
        defineTool(
          "edit_file",
          z.object({ path: z.string(), old_text: z.string(), new_text: z.string() }),
          async (edit) => {
            await draft.replace(edit.path, edit.old_text, edit.new_text);
            return "Edited.";
          },
        ),
        defineTool("write_file", z.object({ path: z.string(), content: z.string() }), async ({ path, content }) => {
          await draft.write(path, content);
          return "Written.";
        }),
        defineTool("delete_file", z.object({ path: z.string() }), async ({ path }) => {
          await draft.delete(path);
          return "Deleted.";
        }),
        ...testTools(context, draft, task),
      ],
      submit: {
        name: "submit_fix",
        description: prompt("tools/submit_fix"),
        shape: z.object({
          results: z.array(z.object({ id, fixed: z.boolean(), note: z.string(), test_file: text, summary: text })),
        }),
        answer: resultsSchema,
      },
      rules: paragraphs(prompt("roles/fixer"), prompt("roles/fixer-tools")),
      context: await briefing(context, task),
      instructions: await taskText(context, task),
      maxSteps: MAX_STEPS,
      files: await draft.files(),
      onRetry: () => draft.reset(),
      signal: context.jobContext.signal,
    });
    if (!outcome.ok) return { ...declineAll(task, `The fixer failed: ${outcome.reason}`), failure: outcome };
    return { tree: draft.tree, results: outcome.answer.results, refusals: draft.refusals };
  };
}
