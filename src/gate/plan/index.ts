import type { Config } from "../../core/config/schema.ts";
import type { Files } from "../../platform/git/tree.ts";
import { learnFromCi } from "../ci/learn.ts";
import { findProjects } from "./find-projects.ts";
import type { ProjectPlan } from "./project.ts";

export type GateSettings = Partial<Config["gate"]>;

/** Plans the gate for `files`. Settings win over the workflows in `trusted`, and those win over the manifests. */
export async function planGate(files: Files, settings: GateSettings, trusted: Files = files): Promise<ProjectPlan> {
  const found = await findProjects(files, settings);
  return learnFromCi(found, { files, trusted, settings });
}
