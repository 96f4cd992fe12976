import type { Config } from "../../core/config/schema.ts";
import type { Files } from "../../platform/git/tree.ts";
import { detectGate } from "../plan.ts";
import type { ProjectPlan } from "./project.ts";

/** The projects that the settings name, or else those that the manifests show. */
export async function findProjects(files: Files, settings: Partial<Config["gate"]>): Promise<ProjectPlan> {
  const { provided, installs, commands, build, testFile } = await detectGate(files, settings);
  const source = "the manifests";
  const project = {
    name: ".",
    folder: "",
    setup: installs.map(([command = "", ...fallbacks]) => ({ command, fallbacks, source })),
    build: [],
    checks: commands.map((command) => ({ command, source })),
    alternatives: build ? [{ build: [{ command: build, source }] }] : [],
    dependsOn: [],
    testFile,
  };
  return { projects: [project], provided, services: [], leftOut: [] };
}
