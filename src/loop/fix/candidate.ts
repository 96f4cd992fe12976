import { posix } from "node:path";
import type { Finding } from "../../core/findings/finding.ts";
import { locate } from "../../core/findings/locate.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { prompt } from "../../util/assets.ts";
import { groupBy } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import type { Attempt, GivenTest, Kept } from "./attempt.ts";
import type { FixContext, Fixer, FixerResult, Proposal } from "./fixer.ts";
import { findHome } from "./placement/home.ts";
import { givenTest } from "./reproduced.ts";

/** What a fixer is asked to do. */
export interface Assignment {
  fixer: Fixer;
  findings: Finding[];
  /** Why the first try was rejected. A second try has no third. */
  feedback?: string;
  /** An analyzer's command does the same thing every time, so it gets no second try. */
  isAnalyzer?: boolean;
}

/** A fixer's answer, which has not been judged. */
export interface Candidate {
  assignment: Assignment;
  proposal: Proposal;
  /** The findings that the fixer calls fixed. */
  claimed: Finding[];
  /** Absent if it claims none. */
  attempt?: Attempt;
  given?: GivenTest;
  /** Set once the given test has been taken out of the attempt. */
  uncommittedTest?: Kept["uncommittedTest"];
}

export function resultFor({ results }: Proposal, { id }: Finding): FixerResult | undefined {
  return results.find((result) => result.id === id);
}

/** Has the fixer work from `start`. `earlier` has a line for each fix that `start` holds already. */
export async function propose(
  context: FixContext,
  assignment: Assignment,
  start: string,
  earlier: string[],
): Promise<Candidate> {
  const { fixer, findings, feedback, isAnalyzer } = assignment;
  const ids = findings.map(({ id }) => id).join(", ");
  const instructions = feedback
    ? prompt("roles/fixer-retry", { ids, feedback: asData(context.jobContext.masker.mask(feedback)) })
    : prompt("roles/fixer-start", { ids });
  const files = await context.repository.tree(start);
  const placed = await relocated(findings, files);
  const home = placed[0] && !isAnalyzer ? await findHome(context, placed[0], files) : undefined;
  const given = findings[0] && !isAnalyzer ? await givenTest(context, findings[0], start, home) : undefined;
  const proposal = await fixer(
    { ...context, guard: given?.guard ?? context.guard },
    {
      tree: given?.tree ?? start,
      findings: placed,
      asReviewed: findings,
      instructions,
      earlier,
      home,
      reproduction: given?.reproduction,
    },
  );
  const claimed = findings.filter((finding) => resultFor(proposal, finding)?.fixed);
  const [finding] = claimed;
  if (!finding) return { assignment, proposal, claimed };
  const named = resultFor(proposal, finding)?.test_file;
  const attempt = { finding, start, tree: proposal.tree, testFile: named ? posix.normalize(named) : undefined };
  return { assignment, proposal, claimed, attempt, given };
}

/** What to try after a rejection: the same finding with the reason, or for an analyzer each file by itself. */
export function nextTries(assignment: Assignment, detail: string): Assignment[] {
  if (!assignment.isAnalyzer) return assignment.feedback ? [] : [{ ...assignment, feedback: detail }];
  const byFile = [...groupBy(assignment.findings, ({ file }) => file).values()];
  return byFile.length > 1 ? byFile.map((findings) => ({ ...assignment, findings })) : [];
}

/** Earlier fixes of the same pass may have shifted the lines. */
function relocated(findings: Finding[], tree: Tree): Promise<Finding[]> {
  return Promise.all(
    findings.map(async (finding) => {
      const span = locate(splitLines((await tree.read(finding.file)) ?? ""), finding.excerpt, finding.line);
      return span ? { ...finding, line: span.line, end_line: span.endLine } : finding;
    }),
  );
}
