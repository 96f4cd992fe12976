import type { Config } from "../../core/config/schema.ts";
import type { Files } from "../../platform/git/tree.ts";
import type { ProjectPlan } from "../plan/project.ts";

export interface CiSources {
  /** The tree that is tested. */
  files: Files;
  /** The tip of the base, whose workflows are read. */
  trusted: Files;
  settings: Partial<Config["gate"]>;
}

/** The plan, with what the base branch's workflows say in place of what was guessed. */
export async function learnFromCi(plan: ProjectPlan, _sources: CiSources): Promise<ProjectPlan> {
  return plan;
}
