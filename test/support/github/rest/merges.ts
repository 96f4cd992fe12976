import { randomUUID } from "node:crypto";
import { Refusal } from "../errors.ts";
import { merge } from "../state/merging.ts";
import { hasQueue } from "../state/rules.ts";
import { optionalChoice } from "../validation.ts";
import { ok, type Routes } from "./context.ts";

/** By uuid. Each takes effect when it is asked after. */
const requests = new Map<string, () => object>();

export const mergeRoutes: Routes = {
  "PUT /repos/{owner}/{repo}/pulls/{number}/merge": (context) => {
    const { pull, body, login, repo } = context.write("contents");
    const method = optionalChoice(body, "merge_method", ["merge", "squash", "rebase"]);
    if (hasQueue(repo, pull.baseRef)) throw new Refusal(405, "Changes must be made through the merge queue");
    if (pull.stack) throw new Refusal(405, "Stacked pull requests must be merged with the asynchronous endpoint");
    if (body.sha && body.sha !== pull.headSha)
      throw new Refusal(409, "Head branch was modified. Review and try the merge again.");
    return ok({
      sha: merge(pull, login, method),
      merged: true,
      message: "Pull Request successfully merged",
    });
  },

  "PUT /repos/{owner}/{repo}/pulls/{number}/merge-async": (context) => {
    const { pull, body, login } = context.write("contents");
    const method = optionalChoice(body, "merge_method", ["merge", "squash", "rebase"]);
    if (pull.state === "merged") return ok({ status: "merged", details: { sha: pull.mergeCommit } });
    if (pull.state === "closed" || pull.draft) throw new Refusal(400, "Pull request is not open");
    const { stack = [pull] } = pull;
    const isQueued = hasQueue(pull.repo, stack[0].baseRef);
    if (isQueued && method) throw new Refusal(422, "merge_method is only supported for direct merges");
    const uuid = randomUUID();
    requests.set(uuid, () => {
      if (body.sha && body.sha !== pull.headSha)
        return { status: "failed", details: { message: "Head branch was modified." } };
      const parts = stack.slice(0, stack.indexOf(pull) + 1).filter(({ state }) => state === "open");
      if (isQueued) {
        for (const part of parts) part.isQueued = true;
        return { status: "enqueued", details: {} };
      }
      for (const part of parts) {
        part.baseRef = stack[0].baseRef;
        merge(part, login, method);
      }
      return { status: "merged", details: { sha: pull.mergeCommit } };
    });
    return { ...ok({ status: "pending", details: { uuid } }), status: 202 };
  },

  "GET /repos/{owner}/{repo}/pulls/{number}/merge-async/{uuid}": (context) => {
    const finish = requests.get(context.read("pull_requests").param("uuid"));
    if (!finish) throw new Refusal(404, "Not Found");
    return ok(finish());
  },
};
