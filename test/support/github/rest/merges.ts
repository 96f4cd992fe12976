import { Refusal } from "../errors.ts";
import { merge } from "../state/merging.ts";
import { optionalChoice } from "../validation.ts";
import { ok, type Routes } from "./context.ts";

export const mergeRoutes: Routes = {
  "PUT /repos/{owner}/{repo}/pulls/{number}/merge": (context) => {
    const { pull, body, login, repo } = context.write("contents");
    const method = optionalChoice(body, "merge_method", ["merge", "squash", "rebase"]);
    if (repo.hasMergeQueue) throw new Refusal(405, "Changes must be made through the merge queue");
    if (body.sha && body.sha !== pull.headSha)
      throw new Refusal(409, "Head branch was modified. Review and try the merge again.");
    return ok({
      sha: merge(pull, login, method),
      merged: true,
      message: "Pull Request successfully merged",
    });
  },
};
