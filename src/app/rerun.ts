import { z } from "zod";
import { CheckRuns } from "../platform/github/check-runs.ts";
import { CHECK_NAME } from "../pull-request/verdict-check.ts";
import { type PullEvent, rerunCommand } from "../slash-commands/events.ts";
import type { Services } from "./services.ts";

const suiteEvent = z.object({
  repository: z.object({ name: z.string(), owner: z.object({ login: z.string() }) }),
  sender: z.object({ login: z.string() }),
  check_suite: z.object({ head_sha: z.string() }),
});

/** What "Re-run all checks" asks for. A suite names no pull request from a fork, but Bugteam's own check run does. */
export async function rerunOf(
  { identity, runtime }: Services,
  installation: number,
  payload: unknown,
): Promise<PullEvent | { ignored: string }> {
  const event = suiteEvent.safeParse(payload).data;
  if (!event) return { ignored: "The event names no commit." };
  const repo = { owner: event.repository.owner.login, repo: event.repository.name };
  const sha = event.check_suite.head_sha;
  const github = identity.asInstallation(installation, runtime);
  const number = await new CheckRuns(github, { ...repo, number: 0 }, CHECK_NAME).pullOf(sha);
  return number
    ? rerunCommand({ ...repo, number }, event.sender.login, sha)
    : { ignored: "It has no check of Bugteam's." };
}
