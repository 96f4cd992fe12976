import { unique } from "../util/collections.ts";
import { failureBrief } from "./describe.ts";
import type { TestRunner } from "./test-runner.ts";

/** Adds the dependencies that turbo or nx knows to those that the manifests show. */
export async function applyTaskGraph(runner: TestRunner, tree: string): Promise<void> {
  const { taskRunner, projects } = runner.plan;
  if (!taskRunner) return;
  const result = await runner.run(tree, taskRunner.graphCommand);
  if (result.isSetup) return;
  const graph = taskRunner.parseGraph(result.stdout);
  if (!graph) runner.context.log(`${taskRunner.name} gave no graph, so the manifests decide: ${failureBrief(result)}`);
  for (const project of projects) {
    project.dependsOn = unique([...project.dependsOn, ...(graph?.get(project.name) ?? [])]);
  }
}
