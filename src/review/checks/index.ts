import type { ChangedFile } from "../../platform/git/change.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { Engine } from "../job-context.ts";
import type { Contribution } from "../result.ts";
import { conflictMarkers } from "./conflict-markers.ts";
import { addedSecrets, credentialFile } from "./credentials.ts";
import { checkRules } from "./rules.ts";

/** The checks that need no model and run none of the project's code. */
export async function runChecks(engine: Engine, tree: Tree, files: readonly ChangedFile[]): Promise<Contribution> {
  // Asked for together, the files come from one git process.
  await Promise.all(files.map((file) => file.added > 0 && tree.read(file.path)));
  const candidates: Contribution["candidates"] = [];
  for (const file of files) {
    candidates.push(
      ...conflictMarkers(file),
      ...(await credentialFile(file, tree)),
      ...(await addedSecrets(file, tree, engine.masker)),
    );
  }
  // Last, when the masker knows every secret that a matched line could hold.
  const rules = checkRules(engine.config.rules, files, engine.masker);
  return { ...rules, candidates: [...candidates, ...rules.candidates] };
}
