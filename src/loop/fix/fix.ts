import { posix } from "node:path";
import type { Finding } from "../../core/findings/finding.ts";
import { locate } from "../../core/findings/locate.ts";
import { type Fix, isKept, type Refusal } from "../../core/report/schema.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { AgentFailure } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { analyzerFixers, generalFixer } from "./choose-fixer.ts";
import type { FixContext, Fixer, FixerResult } from "./fixer.ts";
import { judge, type KeptProof } from "./judge.ts";
import { type GivenTest, givenTest, judgeWithTest } from "./reproduced.ts";

export interface FixOutcome {
  /** The starting tree with exactly the attempts that were kept. */
  tree: string;
  fixes: Fix[];
  /** Set when the model could not be used, or the budget ran out. */
  failure?: AgentFailure;
}

/** One pass: analyzers fix their own findings, and then the fixer gets each other finding by itself, twice at most. */
export async function fix(context: FixContext, start: string, findings: Finding[]): Promise<FixOutcome> {
  const { jobContext } = context;
  const pass = new FixPass(context, start);
  try {
    for (const { fixer, owns } of analyzerFixers(jobContext)) await pass.byAnalyzer(fixer, findings.filter(owns));
    const fixer = generalFixer(jobContext);
    for (const finding of findings) if (fixer && !pass.hasFixed(finding)) await pass.byFixer(fixer, finding);
  } catch (error) {
    // Running out of time must not cost the attempts that have already held up.
    if (!jobContext.signal.aborted || pass.tree === start) throw error;
  }
  const fixes = findings.flatMap(({ id }) => pass.fixes.get(id) ?? []);
  return { tree: pass.tree, fixes: await jobContext.masker.maskAll(fixes), failure: pass.failure };
}

/** Each attempt starts from the attempts that were kept before it, so no two ever have to be merged or told apart. */
class FixPass {
  readonly fixes = new Map<string, Fix>();
  failure: AgentFailure | undefined;
  private readonly proofs: KeptProof[] = [];

  constructor(
    private readonly context: FixContext,
    public tree: string,
  ) {}

  hasFixed({ id }: Finding): boolean {
    return isKept(this.fixes.get(id) ?? { status: "rejected" });
  }

  /** One command fixes many findings. If that does not hold up, each file gets an attempt of its own. */
  async byAnalyzer(fixer: Fixer, findings: Finding[]): Promise<void> {
    if (findings.length === 0) return;
    const instructions = prompt("roles/fixer-start", { ids: findings.map(({ id }) => id).join(", ") });
    const files = new Set(findings.map(({ file }) => file));
    if (!(await this.attempt(fixer, findings, instructions)) || files.size === 1) return;
    for (const file of files)
      await this.attempt(
        fixer,
        findings.filter((finding) => finding.file === file),
        instructions,
      );
  }

  async byFixer(fixer: Fixer, finding: Finding): Promise<void> {
    const { id } = finding;
    if (this.failure?.kind === "setup" || this.failure?.kind === "budget") {
      this.record({ id, status: "could_not_address", commit: null, note: `The fixer failed: ${this.failure.reason}` });
      return;
    }
    const given = await givenTest(this.context, finding, this.tree);
    const detail = await this.attempt(fixer, [finding], prompt("roles/fixer-start", { ids: id }), given);
    if (!detail) return;
    const feedback = asData(this.context.jobContext.masker.mask(detail));
    await this.attempt(fixer, [finding], prompt("roles/fixer-retry", { ids: id, feedback }), given);
  }

  /** Gives what went wrong, if the attempt was rejected. */
  private async attempt(
    fixer: Fixer,
    findings: Finding[],
    instructions: string,
    given?: GivenTest,
  ): Promise<string | undefined> {
    const { context, tree: start } = this;
    const placed = await relocated(findings, await context.repository.tree(start));
    const kept = [...this.fixes.values()].filter(isKept);
    const earlier = kept.map(({ id, summary, files }) => `${id}: ${summary ?? "fixed"} (${files?.join(", ")})`);
    const proposal = await fixer(
      { ...context, guard: given?.guard ?? context.guard },
      { tree: given?.tree ?? start, findings: placed, instructions, earlier, reproduction: given?.reproduction },
    );
    this.failure = proposal.failure ?? this.failure;
    const resultFor = ({ id }: Finding): FixerResult | undefined => proposal.results.find((result) => result.id === id);
    const claimed = findings.filter((finding) => resultFor(finding)?.fixed);
    for (const finding of findings.filter((one) => !claimed.includes(one))) {
      const note = resultFor(finding)?.note || "The fixer gave no reason.";
      this.record({ id: finding.id, status: "could_not_address", commit: null, note }, proposal.refusals);
    }
    const [first] = claimed;
    if (!first) return undefined;

    const named = resultFor(first)?.test_file;
    const attempt = {
      finding: first,
      start,
      tree: proposal.tree,
      testFile: named ? posix.normalize(named) : undefined,
    };
    const verdict = await (given
      ? judgeWithTest(context, attempt, this.proofs, given)
      : judge(context, attempt, this.proofs));
    if ("detail" in verdict) {
      const turnedDown = (proposal.refusals ?? []).map(({ reason }) => ` It broke a rule: ${reason}`);
      const note = verdict.note + [...new Set(turnedDown)].join("");
      const refusals = [...(proposal.refusals ?? []), ...verdict.refusals];
      for (const { id } of claimed) this.record({ id, status: "rejected", commit: null, note }, refusals);
      return verdict.detail;
    }
    this.tree = verdict.tree ?? proposal.tree;
    if (verdict.gateRun) context.gate.accept(verdict.gateRun);
    if (verdict.proof) this.proofs.push(verdict.proof);
    for (const finding of claimed) {
      const { note: said, summary } = resultFor(finding) ?? {};
      const note = [said?.replace(/(?<=[^.!?])$/, "."), verdict.fix.note].filter(Boolean).join(" ");
      this.record(
        { id: finding.id, commit: null, ...verdict.fix, note, summary: summary || firstSentence(said, finding) },
        proposal.refusals,
      );
    }
    return undefined;
  }

  private record(fix: Fix, refused: readonly Refusal[] = []): void {
    const earlier = this.fixes.get(fix.id);
    const refusals = [...new Map([...(earlier?.refusals ?? []), ...refused].map((one) => [one.reason, one])).values()];
    // Giving up after a rejection leaves the rejection as the more telling reason.
    const told = earlier?.status === "rejected" && fix.status === "could_not_address" ? earlier : fix;
    this.fixes.set(fix.id, { ...told, ...(refusals.length > 0 && { refusals }) });
  }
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

/** A note can stand in for a summary, unless it only says that something was done. */
function firstSentence(note: string | undefined, { origin }: Finding): string | undefined {
  const [sentence = ""] = (note ?? "").split(/(?<=[.!?])\s/);
  return origin !== "analyzer" && sentence.split(" ").length > 2 ? sentence : undefined;
}
