import { parseDocument } from "yaml";
import type { Tree } from "../../../platform/git/tree.ts";
import { connect } from "../../../platform/github/client.ts";
import type { RepoRef } from "../../../platform/github/pull-ref.ts";
import { isPrivate as readIsPrivate } from "../../../platform/github/visibility.ts";
import { isWorkflowPath } from "../../../platform/github/workflow-files.ts";
import type { Runtime } from "../../../review/job-context.ts";
import { BugteamError } from "../../../util/errors.ts";
import { type CheckResult, fail, ok, warn } from "../result.ts";
import { ALLOW_FORKS_EVENT, PLACEHOLDER, WORKFLOW_PATHS } from "../templates.ts";

export interface Hosting {
  isEnterpriseServer: boolean;
  isPrivate(): Promise<boolean>;
}

/** A workflow of any name counts if it mentions Bugteam outside its comments. */
export async function checkWorkflows(files: Tree, hosting: Hosting): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  for (const path of files.paths.filter(isWorkflowPath)) {
    const text = (await files.read(path)) ?? "";
    const code = text.replace(/(?:^|\s)#.*/gm, "");
    if (WORKFLOW_PATHS.includes(path) || /bugteam/i.test(code)) results.push(await judge(path, text, code, hosting));
  }
  if (results.length > 0) return results;
  return [warn("workflow", "No workflow starts Bugteam.", "Run `bugteam init`, unless you use it only locally.")];
}

async function judge(
  path: string,
  text: string,
  code: string,
  { isEnterpriseServer, isPrivate }: Hosting,
): Promise<CheckResult> {
  const [error] = parseDocument(text).errors;
  if (error) return fail("workflow", `${path} is not valid YAML, at line ${error.linePos?.[0].line}.`, "Correct it.");
  if (!/\bjobs\b/.test(code)) return fail("workflow", `${path} has no jobs.`, "Remove it, and run `bugteam init`.");
  if (code.includes(PLACEHOLDER)) {
    const remedy = "Replace it with the repository that holds your copy of Bugteam.";
    return fail("workflow", `${path} still holds the placeholder ${PLACEHOLDER}.`, remedy);
  }
  if (isEnterpriseServer && /\bqueue: *max\b/.test(code))
    return warn("workflow", `${path} has "queue: max", which Enterprise Server may refuse.`, "Remove that line.");
  const again = "Remove the file, and run `bugteam init` for a current one.";
  if (/ubuntu-/.test(code) && !/bubblewrap|pull_request_target/.test(code))
    return warn("workflow", `${path} sets up no sandbox, so a pull request's code can read its secrets.`, again);
  if (/id-token: *write/.test(code) && !/\benvironment:/.test(code))
    return warn("workflow", `${path} has no environment, so its OIDC token passes for the default branch's.`, again);
  if (!isEnterpriseServer && /\bpull_request_target\b/.test(code) && !(await isPrivate()))
    return warn("workflow", `${path} listens to pull_request_target, so it may never start.`, ALLOW_FORKS_EVENT);
  return ok("workflow", `${path} is in place.`);
}

/** False if GitHub cannot be asked. The token's own check says why. */
export async function isKnownPrivate(runtime: Runtime, repo: RepoRef | undefined): Promise<boolean> {
  try {
    return repo !== undefined && (await readIsPrivate(connect(runtime), repo));
  } catch (error) {
    if (error instanceof BugteamError) return false;
    throw error;
  }
}
