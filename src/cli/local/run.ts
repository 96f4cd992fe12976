import type { Report } from "../../core/report/schema.ts";
import { newRunId, runLoop } from "../../loop/run.ts";
import { Repository } from "../../platform/git/repository.ts";
import type { Runtime } from "../../review/job-context.ts";
import { BugteamError } from "../../util/errors.ts";
import { SideBranch } from "./branch.ts";
import { type LocalOptions, openCheckout } from "./checkout.ts";

/** The loop on the checked-out branch. */
export async function runLocal(runtime: Runtime, options: LocalOptions & { mayBeEmpty?: boolean }): Promise<Report> {
  const repository = await Repository.open(options.directory, runtime.env);
  await requireCleanTree(repository);
  const { jobContext, subject, baseNotes } = await openCheckout(runtime, repository, options);
  const notes = [...baseNotes, ...(await untrackedNotes(repository))];
  // They come before the work too, while the user can still stop it.
  for (const note of notes) runtime.log(note);
  if (!options.mayBeEmpty && !options.implementsPlan && (await subject.changeAt(subject.head)).files.length === 0) {
    throw new BugteamError(
      `Nothing to review: this branch has no changes against ${subject.base}.`,
      "Check out the branch to be reviewed, or name another base with --base REF.",
    );
  }
  const runId = newRunId();
  const branch = new SideBranch(repository, runId, subject.intent.branch, subject.head);
  const report = await runLoop(jobContext, { subject, branch }, runId);
  report.coverage.notes.push(...notes);
  const problem = await branch.land();
  if (!problem) return report;
  // What was found clean is not what the user's branch holds.
  const verdict = report.verdict === "ready" ? "incomplete" : report.verdict;
  return { ...report, exit: "error", limit: undefined, verdict, failed: true, reason: problem };
}

export async function requireCleanTree(repository: Repository): Promise<void> {
  const paths = await repository.dirtyPaths();
  if (paths.length === 0) return;
  throw new BugteamError(
    `The working tree has uncommitted changes (${firstOf(paths)}).`,
    "Commit or stash them first.",
  );
}

/** A file that the user forgot to add must not pass for a reviewed one. */
async function untrackedNotes(repository: Repository): Promise<string[]> {
  const paths = await repository.untrackedPaths();
  return paths.length > 0 ? [`Untracked files are left alone, and are not reviewed: ${firstOf(paths)}.`] : [];
}

function firstOf([first, ...others]: string[]): string {
  return others.length > 0 ? `${first} and ${others.length} more` : `${first}`;
}
