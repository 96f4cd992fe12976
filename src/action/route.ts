import { z } from "zod";
import { layerOf } from "../core/config/flags.ts";
import { connect } from "../platform/github/client.ts";
import { parsePull } from "../platform/github/pull-ref.ts";
import type { Runtime } from "../review/job-context.ts";
import type { Outcome } from "../slash-commands/adapter.ts";
import { PULL_EVENTS, readEvent } from "../slash-commands/events.ts";
import { handleEvent } from "../slash-commands/route.ts";
import { handleManual } from "../slash-commands/start-job.ts";
import { BugteamError } from "../util/errors.ts";
import { runDispatched } from "./dispatched.ts";
import type { ActionSettings } from "./settings.ts";

const named = z.object({
  pull_request: z.object({ number: z.int() }).optional(),
  inputs: z.object({ pr: z.coerce.string().optional() }).nullish(),
});

export async function handleWorkflowEvent(runtime: Runtime, settings: ActionSettings): Promise<Outcome> {
  const { event, repo, flags, mode, isQuickOnly } = settings;
  if (settings.order) return runDispatched(runtime, settings, settings.order);
  const createAdapter = () => ({ runtime, github: connect(runtime), mode, isQuickOnly, overrides: layerOf(flags) });
  const payload = named.catch({}).parse(event.payload);
  const isAboutAnother =
    settings.pr && !event.name.endsWith("_comment") && settings.pr !== String(payload.pull_request?.number);
  if (PULL_EVENTS.includes(event.name) && !isAboutAnother) {
    const read = readEvent(event.name, event.payload);
    return "ignored" in read ? { reports: [], message: read.ignored } : handleEvent(createAdapter(), read);
  }

  const name = settings.pr ?? payload.pull_request?.number ?? payload.inputs?.pr;
  if (!name) throw new BugteamError(`The ${event.name} event names no pull request.`, "Set the input pr.");
  const adapter = createAdapter();
  return handleManual(adapter, parsePull(String(name), adapter.github.endpoints.serverUrl, repo), mode ?? "run");
}
