import { GitHub } from "../platform/github/client.ts";
import { parsePull } from "../platform/github/pull-ref.ts";
import { readCredentials, readEndpoints } from "../platform/github/settings.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { runPull } from "../pull-request/jobs.ts";
import { abandonLoop } from "../pull-request/publisher.ts";
import { requireUnmoved } from "../pull-request/unmoved.ts";
import type { Host } from "../review/job-context.ts";
import { type LoopOrder, loopOrderSchema } from "../slash-commands/dispatch-payload.ts";
import type { Door, Outcome } from "../slash-commands/request.ts";
import { withFlags, work } from "../slash-commands/start-job.ts";
import { BugteamError, explain } from "../util/errors.ts";
import { parseJson } from "../util/json.ts";
import { AppLink } from "./app-link.ts";
import type { ActionSettings } from "./settings.ts";

/** The loop that the App has started this run for. */
export async function runOrdered(
  host: Host,
  { env, repo, pr = "", flags }: ActionSettings,
  written: string,
): Promise<Outcome> {
  const order = readOrder(written);
  const endpoints = readEndpoints(env);
  const link = order.app.url ? new AppLink(order.app.url, order.dispatch) : undefined;
  const github = new GitHub(endpoints, { ...host, credentials: link?.writing ?? readCredentials(env) });
  const door: Door = {
    host,
    github,
    reader: link && new GitHub(endpoints, { ...host, credentials: link.reading }),
    identity: order.app.login,
    hasButtons: link !== undefined,
    async perform(session, _, options) {
      // The run may have waited for a runner, and a command vouches only for the code that was there.
      if (order.command !== undefined) {
        await requireUnmoved(session, order.since).catch(async (error: unknown) => {
          await abandonLoop(session, error);
          throw error;
        });
      }
      return runPull({ ...session, subject: { ...session.subject, dismissals: link?.dismissals } }, options);
    },
  };
  const conversation = await Conversation.open(github, parsePull(pr, endpoints.serverUrl, repo));
  const job = { mode: "run", command: order.command, approved: new Set(order.approved) } as const;
  const outcome = await work(withFlags(withFlags(door, flags), order.flags), conversation, () => job, order.since);
  for (const report of outcome.reports)
    await link?.sendReport(report).catch((error: unknown) => host.log(explain(error)));
  return outcome;
}

function readOrder(written: string): LoopOrder {
  const order = loopOrderSchema.safeParse(parseJson(written)).data;
  if (order) return order;
  throw new BugteamError(
    "The input order is not one that the App wrote.",
    "Comment /bugteam on the pull request instead.",
  );
}
