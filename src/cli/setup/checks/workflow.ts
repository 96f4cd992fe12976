import { parseDocument } from "yaml";
import type { Tree } from "../../../platform/git/tree.ts";
import { isWorkflowPath } from "../../../platform/github/workflow-files.ts";
import { type CheckResult, fail, ok, warn } from "../result.ts";
import { ALLOW_FORKS_EVENT, PLACEHOLDER, WORKFLOW_PATHS } from "../templates.ts";

/** A workflow of any name counts if it mentions Bugteam outside its comments. */
export async function checkWorkflows(files: Tree, isEnterpriseServer: boolean): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  for (const path of files.paths.filter(isWorkflowPath)) {
    const text = (await files.read(path)) ?? "";
    const code = text.replace(/(?:^|\s)#.*/gm, "");
    if (WORKFLOW_PATHS.includes(path) || /bugteam/i.test(code))
      results.push(judge(path, text, code, isEnterpriseServer));
  }
  if (results.length > 0) return results;
  return [warn("workflow", "No workflow starts Bugteam.", "Run `bugteam init`, unless you use it only locally.")];
}

function judge(path: string, text: string, code: string, isEnterpriseServer: boolean): CheckResult {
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
  if (!isEnterpriseServer && /\bpull_request_target\b/.test(code))
    return warn("workflow", `${path} listens to pull_request_target, so it may never start.`, ALLOW_FORKS_EVENT);
  return ok("workflow", `${path} is in place.`);
}
