import { isFromConsumerTests, isRequirement, testsOfConsumer } from "../../core/findings/origins.ts";
import type { Report } from "../../core/report/schema.ts";
import { withPool } from "../../gate/worktree/pool.ts";
import { needsAmong } from "../../multi-repo/feature-folders/open-workspace.ts";
import type { Feature } from "../../multi-repo/feature-folders/record.ts";
import { worktreeGit } from "../../multi-repo/feature-folders/worktree.ts";
import type { LocalSiblings } from "../../multi-repo/workspace/related-repositories.ts";
import { Repository } from "../../platform/git/repository.ts";
import { workingTree } from "../../platform/git/write-tree.ts";
import { awaitsConsumers } from "../../review/checks/contract-findings.ts";
import type { Runtime } from "../../review/job-context.ts";
import { BugteamError } from "../../util/errors.ts";
import { auditLocal } from "./audit.ts";
import type { LocalOptions } from "./checkout.ts";
import { featureAround } from "./feature-plan.ts";
import { requireCleanTree, runLocal } from "./run.ts";

interface Part {
  name: string;
  base: string;
  repository: Repository;
}

/** Audits, or runs the loop on, all repositories of the feature that the directory is in. Undefined if it is in none. */
export async function reviewFeature(
  runtime: Runtime,
  workspaceFile: string,
  mode: "audit" | "run",
  options: LocalOptions,
): Promise<Report[] | undefined> {
  const around = await featureAround(workspaceFile, options.directory);
  if (!around) return undefined;
  const { local, feature, plans } = around;
  const { order, needs } = needsAmong(local, await partsOf(local.root, runtime, feature));
  for (const { name, repository } of mode === "run" ? order : []) {
    await requireCleanTree(repository).catch(() => {
      throw new BugteamError(`${name} has uncommitted changes.`, "Commit or stash them first.");
    });
  }
  const planFor = (name: string) => options.plan ?? plans.get(name);
  if (options.implementsPlan && !order.some(({ name }) => planFor(name)))
    throw new BugteamError(
      `${feature.name} has no requirement to implement.`,
      "List some in its PLAN.md, or name a plan with --plan.",
    );
  if (mode === "run" && !options.implementsPlan && (await siblingsOf(order, mode)).size === 0)
    throw new BugteamError(
      `Nothing to review: ${feature.name} has no changes.`,
      `Commit something first${plans.size > 0 ? ", or add --implement" : ""}.`,
    );

  const reports = new Map<Part, Report>();
  /** For each repository: the trees of all, as its last review found them. */
  const treesSeen = new Map<Part, Map<Part, string>>();
  const reviewOne = async (part: Part, how: typeof mode): Promise<Report> => {
    const { name, base, repository } = part;
    runtime.log(`${name}:`);
    treesSeen.set(part, await readTrees(order));
    // A fixer that lacks its provider's part would only be tempted to write that itself.
    const unfinished = needs(part).find((need) => reports.get(need)?.findings.some(isRequirement));
    if (unfinished && options.implementsPlan)
      runtime.log(`Nothing is implemented here until ${unfinished.name} meets its requirements.`);
    const implementsPlan = options.implementsPlan && !unfinished && planFor(name) !== undefined;
    const siblings = await siblingsOf(order, mode);
    const own = { ...options, directory: repository.root, base, siblings, plan: planFor(name), implementsPlan };
    // A repository with no change of its own can still be broken by a sibling's.
    const looked =
      how === "audit" || (!siblings.has(name) && !implementsPlan)
        ? await auditLocal(runtime, { ...own, isCommittedOnly: mode === "run" })
        : undefined;
    const hasFailingTests = [...reports.values()].some(({ findings }) =>
      findings.some(({ reviewers }) => reviewers.includes(testsOfConsumer(name))),
    );
    const report =
      looked && (how === "audit" || (looked.verdict === "ready" && !hasFailingTests))
        ? looked
        : await runLocal(runtime, { ...own, mayBeEmpty: true });
    return { ...report, repository: name };
  };
  const reviewAgain = async (part: Part, report: Report): Promise<void> => {
    const trees = await readTrees(order);
    const changed = order.filter((other) => other !== part && trees.get(other) !== treesSeen.get(part)?.get(other));
    if (changed.length === 0) return;
    const names = changed.map(({ name }) => name).join(" and ");
    runtime.log(`Checking ${part.name} again, because it broke a consumer and ${names} changed since.`);
    const how = report.findings.some(isFromConsumerTests) ? "run" : "audit";
    const { verdict, findings, coverage } = await reviewOne(part, how);
    const reason = "Its consumers have been adapted.";
    if (verdict === "ready") reports.set(part, { ...report, verdict, findings, coverage, exit: "converged", reason });
  };
  await withPool(async () => {
    for (const part of order) reports.set(part, await reviewOne(part, mode));
    for (const [part, report] of mode === "run" ? reports : []) {
      if (!report.failed && awaitsConsumers(report.findings, report.blockOn)) await reviewAgain(part, report);
    }
  });
  return [...reports.values()];
}

async function readTrees(parts: readonly Part[]): Promise<Map<Part, string>> {
  return new Map(await Promise.all(parts.map(async (part) => [part, await workingTree(part.repository)] as const)));
}

function partsOf(root: string, { env }: Runtime, feature: Feature): Promise<Part[]> {
  return Promise.all(
    feature.repos.map(async (member) => {
      const repository = await Repository.open(worktreeGit({ root, env }, feature, member).cwd, env);
      return { name: member.name, base: member.base.replace(/^refs\/\w+\//, ""), repository };
    }),
  );
}

/** Those that differ from their base, as they are on disk now. A run leaves untracked files out. */
async function siblingsOf(parts: readonly Part[], mode: "audit" | "run"): Promise<LocalSiblings> {
  const entries = parts.map(async ({ name, base, repository }) => {
    const [head, mergeBase] = await Promise.all([
      mode === "run" ? repository.treeIdOf(await repository.head()) : workingTree(repository),
      repository.git.text(["merge-base", base, "HEAD"]),
    ]);
    const sibling = {
      label: `the change in ${name}`,
      isFork: false,
      head: async () => ({ repository, id: head }),
      mergeBase: async () => ({ repository, id: mergeBase }),
    };
    return (await repository.hasTree(mergeBase, head)) ? [] : [[name, sibling] as const];
  });
  return new Map((await Promise.all(entries)).flat());
}
