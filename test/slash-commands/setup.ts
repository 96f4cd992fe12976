import { GitHub } from "../../src/platform/github/client.ts";
import { readCredentials, readEndpoints } from "../../src/platform/github/settings.ts";
import { createRuntime } from "../../src/review/runtime.ts";
import { readEvent } from "../../src/slash-commands/events.ts";
import { handleEvent } from "../../src/slash-commands/route.ts";
import { hosted } from "../support/hosted.ts";
import type { Script } from "../support/model/index.ts";
import { shop, team } from "../support/shop.ts";

/** A hosted shop whose events are handled in this process, over real HTTP and git. */
export async function colleague(files: Parameters<typeof shop>[0] = {}, scripts: Record<string, Script> = {}) {
  const project = shop(files);
  const [site, model] = await Promise.all([hosted(project), team(scripts)]);
  const { pull, repo } = site;
  const env = { ...site.env, ...model.env() };

  async function deliver([name, payload]: [string, unknown], changes = {}) {
    const all = { ...project.env, ...env, ...changes };
    const runtime = createRuntime({ env: all, signal: new AbortController().signal, write() {} });
    const github = new GitHub(readEndpoints(all), { ...runtime, credentials: readCredentials(all) });
    const event = readEvent(name, payload);
    if ("ignored" in event) throw new Error(event.ignored);
    return handleEvent({ runtime, github }, event);
  }
  const commented = (comment): [string, unknown] => [
    "issue_comment",
    pull.event("issue_comment", "created", { comment }),
  ];
  const typed = (body: string, login = "author") => commented(pull.comment(login, body));

  return {
    ...site,
    env,
    model,
    deliver,
    commented,
    typed,
    trigger: (action: string, extra = {}) => deliver(["pull_request", pull.event("pull_request", action, extra)]),
    check: () => repo.checkRuns.findLast(({ head_sha }) => head_sha === pull.headSha)?.conclusion,
    /** Gives the last comment afterwards. */
    async say(body: string, changes = {}) {
      await deliver(typed(body), changes);
      return pull.comments.at(-1).body;
    },
    async reply(thread, body: string) {
      const comment = pull.reply(thread, "author", body);
      await deliver(["pull_request_review_comment", pull.event("pull_request_review_comment", "created", { comment })]);
      return thread.comments.at(-1).body;
    },
  };
}
