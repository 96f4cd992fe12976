import { appendFileSync, readFileSync } from "node:fs";

/** A comment that is nothing but a command for the queue. The queue's job checks it, and its author's permission. */
export const QUEUED_COMMAND = /^\/bugteam(?: (?:review|fix|fix all))?$/;
const MEMBERS = ["OWNER", "MEMBER", "COLLABORATOR"];

/** Does the quick job's work for the usual commands with no bundle, so that they wait for one build. True if it did. */
export async function acknowledge(env) {
  // Node's own fetch would go round a proxy.
  const hasProxy = Object.keys(env).some((name) => /^(https?|all)_proxy$/i.test(name) && env[name]);
  if (env["INPUT_QUICK-ONLY"] !== "true" || hasProxy) return false;
  try {
    const { action, comment } = JSON.parse(readFileSync(env.GITHUB_EVENT_PATH, "utf8"));
    const isCommand = action === "created" && QUEUED_COMMAND.test(comment.body.trim());
    if (!isCommand || comment.user.type !== "User" || !MEMBERS.includes(comment.author_association)) return false;
    const kind = env.GITHUB_EVENT_NAME === "issue_comment" ? "issues" : "pulls";
    const { ok } = await fetch(
      `${env.GITHUB_API_URL}/repos/${env.GITHUB_REPOSITORY}/${kind}/comments/${comment.id}/reactions`,
      {
        method: "POST",
        headers: { authorization: `Bearer ${env["INPUT_GITHUB-TOKEN"]}`, "user-agent": "bugteam" },
        body: JSON.stringify({ content: "eyes" }),
        signal: AbortSignal.timeout(10_000),
      },
    );
    if (ok) appendFileSync(env.GITHUB_OUTPUT, "pending<<END\ntrue\nEND\n");
    return ok;
  } catch {
    return false;
  }
}
