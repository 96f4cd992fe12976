import type { ProofReport } from "../../core/report/schema.ts";
import { proveChange } from "../../gate/proof/change.ts";
import { Repository } from "../../platform/git/repository.ts";
import { workingTree } from "../../platform/git/write-tree.ts";
import type { Runtime } from "../../review/job-context.ts";
import { type LocalOptions, openCheckout } from "./checkout.ts";

/** Whether the tests of the checked-out branch, with its uncommitted changes, prove it. */
export async function proveLocal(runtime: Runtime, options: LocalOptions): Promise<ProofReport> {
  const repository = await Repository.open(options.directory, runtime.env);
  const { jobContext, subject, baseNotes } = await openCheckout(runtime, repository, options);
  const tree = await workingTree(repository);
  const proof = await proveChange(jobContext, subject, await subject.changeAt(tree));
  const report = { ...proof, notes: [...proof.notes, ...baseNotes] };
  const isCommitted = tree === (await repository.treeIdOf(subject.head));
  return isCommitted ? report : { ...report, notes: [...report.notes, "Includes uncommitted changes."] };
}
