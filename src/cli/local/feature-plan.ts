import { needsAmong } from "../../multi-repo/feature-folders/open-workspace.ts";
import { featureAt, folderOf, PLAN_FILE, readFeatures } from "../../multi-repo/feature-folders/record.ts";
import { plansOf } from "../../multi-repo/tickets/read-plan.ts";
import { readLocalWorkspace, withInferredEdges } from "../../multi-repo/workspace/local.ts";
import type { PullOptions } from "../../pull-request/session.ts";
import type { Runtime } from "../../review/job-context.ts";

/** The feature that the directory is in, with each repository's part of its plan. */
export async function featureAround(workspaceFile: string, directory: string) {
  const local = await withInferredEdges(await readLocalWorkspace(workspaceFile));
  const feature = featureAt(local.root, await readFeatures(local.root), directory);
  if (!feature) return undefined;
  const order = needsAmong(local, feature.repos).order.map(({ name }) => name);
  return { local, feature, plans: await plansOf(local.root, feature, order) };
}

/** The plan for a job on one repository of a feature: the worktree that the directory is in, or a pull request. */
export async function planOfOneRepository(
  { log }: Runtime,
  workspaceFile: string,
  directory: string,
  pulls?: { arePosted: boolean },
): Promise<Pick<PullOptions, "plan" | "planOfPull">> {
  const around = await featureAround(workspaceFile, directory);
  if (!around) return {};
  const { local, feature, plans } = around;
  if (!pulls) {
    const member = feature.repos.find((one) => `${directory}/`.startsWith(`${folderOf(local.root, feature, one)}/`));
    return { plan: member && plans.get(member.name) };
  }
  return {
    planOfPull({ ref, pull }) {
      const member = feature.repos.find(({ name }) => name === local.workspace.at(ref)?.name);
      const plan = member?.branch === pull.headRefName && !pull.isCrossRepository ? plans.get(member.name) : undefined;
      if (!plan || !pulls.arePosted || pull.isPrivate || !feature.issue?.isPrivate) return plan;
      log(`${PLAN_FILE} is not checked, because a public review would quote a private issue. Audit without posting.`);
      return undefined;
    },
  };
}
