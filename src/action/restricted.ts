import { z } from "zod";
import { tokenMayPost } from "../platform/github/permission.ts";
import { previewPull } from "../pull-request/jobs.ts";
import type { Adapter } from "../slash-commands/adapter.ts";
import { performHere } from "../slash-commands/start-job.ts";
import type { ActionSettings } from "./settings.ts";

const DEPENDABOT = "dependabot[bot]";
const WITHOUT_KEY = {
  dependabot:
    "No model was used, because Dependabot's runs get no Actions secrets. Add BUGTEAM_MODEL_KEY under Settings → Secrets and variables → Dependabot.",
  fork: "No model was used, because a fork's runs get no secrets. For a full review, a maintainer can comment `/bugteam review`.",
};
const READ_ONLY = "The job's token is read-only, so the findings are in the job's summary and annotations alone.";

const side = z.object({ repo: z.object({ id: z.number() }).nullable() });
const origin = z.object({
  sender: z.object({ login: z.string() }).optional(),
  pull_request: z.object({ user: z.object({ login: z.string() }).nullish(), head: side, base: side }),
});

/** Why GitHub keeps secrets, and perhaps write access, from this run. */
export function restrictionOf({ event }: ActionSettings): keyof typeof WITHOUT_KEY | undefined {
  const { sender, pull_request: pull } = origin.safeParse(event.payload).data ?? {};
  if (!pull) return undefined;
  if (sender?.login === DEPENDABOT || (event.name === "pull_request_target" && pull.user?.login === DEPENDABOT))
    return "dependabot";
  return event.name !== "pull_request_target" && pull.head.repo?.id !== pull.base.repo?.id ? "fork" : undefined;
}

/** Fits an adapter to what GitHub gives this run, and to what is safe with it. */
export function restricted(adapter: Adapter, settings: ActionSettings): Adapter {
  const restriction = restrictionOf(settings);
  const note = restriction && adapter.modelProblem && WITHOUT_KEY[restriction];
  return {
    ...adapter,
    modelProblem: restriction ? undefined : adapter.modelProblem,
    async perform(session, mode, options) {
      if (restriction && !(await tokenMayPost(adapter.github, session.conversation.ref))) {
        const report = await previewPull(session);
        report.coverage.notes.push(READ_ONLY, ...(note ? [note] : []));
        return report;
      }
      // This event has the secrets, and the default branch's caches.
      const mayRunCode = session.mayRunCode && (settings.event.name !== "pull_request_target" || mode === "run");
      return performHere({ ...session, mayRunCode }, mode, { ...options, note });
    },
  };
}
