import { CONFIG_PATHS, combineLayers, readConfigLayer } from "../../core/config/load.ts";
import type { Config } from "../../core/config/schema.ts";
import { planGate } from "../../gate/plan/index.ts";
import { Git } from "../../platform/git/git.ts";
import { Repository } from "../../platform/git/repository.ts";
import { workingTree } from "../../platform/git/write-tree.ts";
import type { RepoRef } from "../../platform/github/pull-ref.ts";
import type { Runtime } from "../../review/job-context.ts";
import { patternWarnings } from "../../review/pattern-warnings.ts";
import { loadPersonas } from "../../review/personas/load.ts";
import { count } from "../../util/phrases.ts";
import { checkBranchRules } from "./checks/branch-rules.ts";
import { checkGate, checkSandbox } from "./checks/gate.ts";
import { checkBase, checkGit } from "./checks/git.ts";
import { checkModels } from "./checks/model.ts";
import { checkToken } from "./checks/token.ts";
import { checkWorkflows, isKnownPrivate } from "./checks/workflow.ts";
import type { PlanView } from "./plan-view.ts";
import { type CheckResult, failure, ok, warn } from "./result.ts";
import { isOnEnterpriseServer } from "./server.ts";

export interface DoctorOptions {
  directory: string;
  base: string | undefined;
  runsGate: boolean;
  repo: RepoRef | undefined;
}

export interface Examination {
  checks: CheckResult[];
  /** Null if the repository or its configuration cannot be read. */
  plan: PlanView | null;
}

/** Runs every check that can be run. The files are judged as they are on disk, so that an edit can be tried at once. */
export async function examine(runtime: Runtime, options: DoctorOptions): Promise<Examination> {
  const results: CheckResult[] = [];
  async function attempt<T>(name: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      results.push(failure(name, error));
      return undefined;
    } finally {
      runtime.signal.throwIfAborted();
    }
  }
  const check = (name: string, work: () => Promise<CheckResult | CheckResult[]>) =>
    attempt(name, async () => results.push(...[await work()].flat()));
  const skip = (name: string, cause: string) =>
    results.push(warn(name, `Not checked, as the ${cause} cannot be read.`, `Correct the ${cause} first.`));

  await check("git", () => checkGit(new Git(options.directory, runtime.env)));
  const checkout = await attempt("repository", async () => {
    const repository = await Repository.open(options.directory, runtime.env);
    const files = await repository.tree(await workingTree(repository));
    results.push(ok("repository", repository.root));
    return { repository, files };
  });

  let config: Config | undefined;
  if (checkout) {
    const { repository, files } = checkout;
    await check("base", () => checkBase(repository, options.base));
    await check("configuration", async () => {
      config = combineLayers(await readConfigLayer(files));
      const path = CONFIG_PATHS.find((spelling) => files.entry(spelling));
      return ok("configuration", path ? `${path} is valid.` : "There is no file, so the defaults apply.");
    });
    await check("personas", async () => {
      const personas = await loadPersonas({ trusted: files });
      const faults = patternWarnings({ config, personas }, [files]);
      const warnings = faults.map(({ message, remedy }) => warn("patterns", message, remedy));
      return [ok("personas", `${count(personas.length, "persona")} can be called on.`), ...warnings];
    });
    await check("workflow", async () => {
      const isEnterpriseServer = await isOnEnterpriseServer(repository);
      return checkWorkflows(files, { isEnterpriseServer, isPrivate: () => isKnownPrivate(runtime, options.repo) });
    });
  } else for (const name of ["base", "configuration", "personas", "workflow"]) skip(name, "repository");

  const settings = config ?? combineLayers();
  await check("model", () => checkModels(runtime, settings));
  await check("token", () => checkToken(runtime, options.repo));
  const { repo } = options;
  if (repo && results.some(({ name, status }) => name === "token" && status === "ok"))
    await check("branch rules", () => checkBranchRules(runtime, repo, options.base));
  await check("sandbox", () => checkSandbox(runtime, settings));
  const plan = checkout && config && (await attempt("plan", () => planGate(checkout.files, settings.gate)));
  if (!options.runsGate) results.push(warn("gate", "Not run.", "Leave out --no-gate to run it."));
  else if (checkout && config) await check("gate", () => checkGate(runtime, settings, checkout.repository));
  else skip("gate", checkout ? "configuration" : "repository");
  if (!plan) return { checks: results, plan: null };
  return { checks: results, plan: { projects: plan.projects, services: plan.services, leftOut: plan.leftOut } };
}
