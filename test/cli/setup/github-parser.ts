import { createRequire } from "node:module";
import { buildSync } from "esbuild";
import { ROOT } from "../../support/process.ts";

const contents = `
import { convertWorkflowTemplate, NoOperationTraceWriter, parseWorkflow } from "@actions/workflow-parser";
import { parseAction } from "@actions/workflow-parser/actions/index";
const messages = (context) => context.errors.getErrors().map(({ message }) => message);
export async function workflowErrors(content) {
  const { context, value } = parseWorkflow({ name: "workflow.yml", content }, new NoOperationTraceWriter());
  if (value) await convertWorkflowTemplate(context, value);
  return messages(context);
}
export const actionErrors = (content) =>
  messages(parseAction({ name: "action.yml", content }, new NoOperationTraceWriter()).context);`;

// Node cannot load the package as it is published, so it is bundled first.
const { outputFiles } = buildSync({
  stdin: { contents, resolveDir: ROOT },
  bundle: true,
  write: false,
  format: "cjs",
  platform: "node",
});
const bundle = { exports: {} };
new Function("module", "require", outputFiles[0].text)(bundle, createRequire(import.meta.url));

export const { workflowErrors, actionErrors } = bundle.exports as {
  workflowErrors(content: string): Promise<string[]>;
  actionErrors(content: string): string[];
};
