import type { ChangedFile } from "../../platform/git/change.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { JobContext } from "../job-context.ts";
import type { Contribution } from "../result.ts";
import { conflictMarkers } from "./conflict-markers.ts";
import { addedSecrets, credentialFile } from "./credentials.ts";
import { checkRules } from "./rules.ts";

/** The checks that need no model and run none of the project's code. */
export async function runChecks(
  jobContext: JobContext,
  tree: Tree,
  files: readonly ChangedFile[],
): Promise<Contribution> {
  // Asked for together, the files come from one git process.
  await Promise.all(files.map((file) => file.added > 0 && tree.read(file.path)));
  const newFindings: Contribution["newFindings"] = [];
  for (const file of files) {
    newFindings.push(
      ...conflictMarkers(file),
      ...(await credentialFile(file, tree)),
      ...(await addedSecrets(file, tree, jobContext.masker)),
    );
  }
  // Last, when the masker knows every secret that a matched line could hold.
  const rules = checkRules(jobContext.config.rules, files, jobContext.masker);
  return { ...rules, newFindings: [...newFindings, ...rules.newFindings] };
}
