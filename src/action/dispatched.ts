import { warning } from "@actions/core";
import { GitHub } from "../platform/github/client.ts";
import { parsePull } from "../platform/github/pull-ref.ts";
import { readCredentials, readEndpoints } from "../platform/github/settings.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { abandonLoop } from "../pull-request/publisher.ts";
import type { PullSession } from "../pull-request/session.ts";
import { requireUnmoved } from "../pull-request/unmoved.ts";
import type { Adapter, Outcome } from "../slash-commands/adapter.ts";
import {
  type AuditPayload,
  type DispatchPayload,
  dispatchPayloadSchema,
  type LoopPayload,
} from "../slash-commands/dispatch-payload.ts";
import { type JobDecision, performHere, startJob, withFlags } from "../slash-commands/start-job.ts";
import { BugteamError, explain } from "../util/errors.ts";
import { parseJson } from "../util/json.ts";
import { AppLink } from "./app-link.ts";
import type { ActionSettings } from "./settings.ts";

const NO_MODEL =
  "This workflow has no model, so the App audits by itself and runs no test. Set BUGTEAM_MODEL and BUGTEAM_MODEL_KEY in the repository.";

/** The loop or the audit that the App has started this run for. */
export async function runDispatched(
  { runtime, modelProblem }: Pick<Adapter, "runtime" | "modelProblem">,
  { env, repo, pr = "", flags, workflowRun }: ActionSettings,
  written: string,
): Promise<Outcome> {
  const payload = readPayload(written);
  if ("audit" in payload && !runtime.model) {
    warning(NO_MODEL);
    return { reports: [], message: modelProblem ? explain(modelProblem) : NO_MODEL };
  }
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
    async perform(session, mode, options) {
      // The run may have waited for a runner, and a command vouches only for the code that was there.
      if (mode === "run" && payload.command !== undefined) {
        await requireUnmoved(session, payload.since).catch(async (error: unknown) => {
          await abandonLoop(session, error);
          throw error;
        });
      }
      return performHere({ ...session, subject: { ...session.subject, dismissals: link?.dismissals } }, mode, options);
    },
  };
  const conversation = await Conversation.open(github, parsePull(pr, endpoints.serverUrl, repo));
  const outcome = await startJob(
    withFlags(withFlags(adapter, flags), payload.flags),
    conversation,
    (session) => ("audit" in payload ? auditJob(session, payload) : loopJob(payload)),
    payload.since,
  );
  for (const report of outcome.reports)
    await link?.sendReport(report).catch((error: unknown) => runtime.log(explain(error)));
  return outcome;
}

function loopJob({ command, approved, updatesPins }: LoopPayload): JobDecision {
  return { mode: "run", command, approved: new Set(approved), updatesPins };
}

function auditJob({ conversation, jobContext }: PullSession, { audit, command, dispatch }: AuditPayload): JobDecision {
  if ((conversation.pullState.last?.loop ?? 0) > audit.afterLoop)
    return { skipped: "The pull request was reviewed while this run waited." };
  return {
    mode: "audit",
    command,
    dispatch,
    mustPost: true,
    beforeReview({ coverage }) {
      const [failed] = coverage.failedReviewers;
      // A review that no model worked on must not take the place of the App's.
      if (failed && jobContext.spending.usage().outputTokens === 0)
        throw new BugteamError(`The workflow's model gave no answer: ${failed.reason}`, "The App audits by itself.");
    },
  };
}

function readPayload(written: string): DispatchPayload {
  const payload = dispatchPayloadSchema.safeParse(parseJson(written)).data;
  if (payload) return payload;
  throw new BugteamError(
    "The input order is not one that the App wrote.",
    "Comment /bugteam on the pull request instead.",
  );
}
