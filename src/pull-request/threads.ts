import { z } from "zod";
import type { Finding } from "../core/findings/finding.ts";
import { isClaim } from "../core/findings/origins.ts";
import type { Change } from "../platform/git/change.ts";
import type { Thread } from "../platform/github/read-pull.ts";
import { repeat } from "../platform/github/repeat.ts";
import { relocate, stoodAt } from "../review/relocate.ts";
import type { Audit } from "../review/result.ts";
import { batches } from "../util/collections.ts";
import type { Conversation } from "./conversation.ts";
import type { PullState } from "./state.ts";

const PER_REQUEST = 100;

/** Resolves or reopens many threads in one request. Doing so twice is harmless. */
export async function setResolved(
  { github }: Conversation,
  threads: readonly Thread[],
  isResolved: boolean,
): Promise<void> {
  const field = isResolved ? "resolveReviewThread" : "unresolveReviewThread";
  const purpose = { to: `${isResolved ? "resolve" : "reopen"} threads`, needs: "contents: write" };
  const due = threads.filter((thread) => thread.isResolved !== isResolved);
  for (const batch of batches(due, PER_REQUEST)) {
    const ids = batch.map(({ id }, index) => [`t${index}`, id] as const);
    const parameters = ids.map(([name]) => `$${name}: ID!`).join(", ");
    const fields = ids.map(([name]) => `${name}: ${field}(input: { threadId: $${name} }) { thread { id } }`).join(" ");
    const query = `mutation Threads(${parameters}) { ${fields} }`;
    await repeat(() => github.graphql(purpose, { query, variables: Object.fromEntries(ids), schema: z.unknown() }));
  }
}

/** The threads of open findings, unless a person resolved them. */
export function threadsToReopen(pullState: PullState, { findings }: Audit): Thread[] {
  return findings.flatMap(({ fingerprint }) =>
    pullState.resolverOf(fingerprint) ? [] : (pullState.threads.get(fingerprint) ?? []),
  );
}

/** A reverted fix is still in the history; it shows in the return of code that the fix took out. */
async function holdsFix(change: Change, finding: Finding, fix: string): Promise<boolean> {
  const { repository, head } = change;
  if (!(await repository.isAncestor(fix, head))) return false;
  return (
    finding.removed_code ||
    !(await stoodAt(repository, head, [finding.file], finding)) ||
    stoodAt(repository, fix, [finding.file], finding)
  );
}

/** The threads whose finding a person dismissed, or whose fix is in the audited commit. */
export async function threadsToResolve(pullState: PullState, audit: Audit, change: Change): Promise<Thread[]> {
  const dismissals = pullState.dismissals();
  const isSettled = async (fingerprint: string): Promise<boolean> => {
    if (dismissals.has(fingerprint)) return true;
    const finding = pullState.findings.get(fingerprint);
    if (!finding || audit.findings.some((open) => open.fingerprint === fingerprint)) return false;
    if (audit.coverage.failedReviewers.length > 0) return false;
    const fix = pullState.fixOf(fingerprint);
    if (fix && (await holdsFix(change, finding, fix))) return true;
    const isUnseen =
      change.tree.entry(finding.file) && audit.coverage.skippedFiles.some(({ path }) => path === finding.file);
    // A model that changes its mind has fixed nothing, so its finding's code must be gone.
    return !isUnseen && (!isClaim(finding) || !(await relocate(finding, change, change.head)));
  };
  const settled: Thread[] = [];
  for (const [fingerprint, thread] of pullState.threads) {
    if (!thread.isResolved && (await isSettled(fingerprint))) settled.push(thread);
  }
  return settled;
}
