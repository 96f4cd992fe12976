import { GitHub } from "../platform/github/client.ts";
import { parsePull } from "../platform/github/pull-ref.ts";
import { readCredentials, readEndpoints } from "../platform/github/settings.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { abandonLoop } from "../pull-request/publisher.ts";
import { requireUnmoved } from "../pull-request/unmoved.ts";
import type { Adapter, Outcome } from "../slash-commands/adapter.ts";
import { type DispatchPayload, dispatchPayloadSchema } from "../slash-commands/dispatch-payload.ts";
import { performHere, startJob, withFlags } from "../slash-commands/start-job.ts";
import { BugteamError, explain } from "../util/errors.ts";
import { parseJson } from "../util/json.ts";
import { AppLink } from "./app-link.ts";
import type { ActionSettings } from "./settings.ts";

/** The loop that the App has started this run for. */
export async function runDispatched(
  { runtime, modelProblem }: Pick<Adapter, "runtime" | "modelProblem">,
  { env, repo, pr = "", flags, workflowRun }: ActionSettings,
  written: string,
): Promise<Outcome> {
  const payload = readPayload(written);
  const endpoints = readEndpoints(env);
  const link = payload.app.url ? new AppLink(payload.app.url, payload.dispatch, endpoints.fetch) : undefined;
  const github = new GitHub(endpoints, {
    ...runtime,
    ...(link ? { credentials: link.writing } : { credentials: readCredentials(env), workflowRun }),
  });
  const adapter: Adapter = {
    runtime,
    modelProblem,
    github,
    reader: link && new GitHub(endpoints, { ...runtime, credentials: link.reading }),
    identity: payload.app.login,
    leavesCheck: payload.leavesCheck,
    hasButtons: link !== undefined,
    async perform(session, _, options) {
      // The run may have waited for a runner, and a command vouches only for the code that was there.
      if (payload.command !== undefined) {
        await requireUnmoved(session, payload.since).catch(async (error: unknown) => {
          await abandonLoop(session, error);
          throw error;
        });
      }
      return performHere({ ...session, subject: { ...session.subject, dismissals: link?.dismissals } }, "run", options);
    },
  };
  const conversation = await Conversation.open(github, parsePull(pr, endpoints.serverUrl, repo));
  const job = {
    mode: "run",
    command: payload.command,
    approved: new Set(payload.approved),
    updatesPins: payload.updatesPins,
  } as const;
  const outcome = await startJob(
    withFlags(withFlags(adapter, flags), payload.flags),
    conversation,
    () => job,
    payload.since,
  );
  for (const report of outcome.reports)
    await link?.sendReport(report).catch((error: unknown) => runtime.log(explain(error)));
  return outcome;
}

function readPayload(written: string): DispatchPayload {
  const payload = dispatchPayloadSchema.safeParse(parseJson(written)).data;
  if (payload) return payload;
  throw new BugteamError(
    "The input order is not one that the App wrote.",
    "Comment /bugteam on the pull request instead.",
  );
}
