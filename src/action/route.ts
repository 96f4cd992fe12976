import { z } from "zod";
import { layerOf } from "../core/config/flags.ts";
import { connect } from "../platform/github/client.ts";
import { parsePull } from "../platform/github/pull-ref.ts";
import { MissingKey } from "../platform/model/endpoint.ts";
import { createRuntime, type RuntimeOptions } from "../review/runtime.ts";
import type { Adapter, Outcome } from "../slash-commands/adapter.ts";
import { PULL_EVENTS, readEvent } from "../slash-commands/events.ts";
import { handleEvent } from "../slash-commands/route.ts";
import { handleManual } from "../slash-commands/start-job.ts";
import { BugteamError } from "../util/errors.ts";
import { runDispatched } from "./dispatched.ts";
import { restricted, restrictionOf } from "./restricted.ts";
import type { ActionSettings } from "./settings.ts";

const named = z.object({
  action: z.string().optional(),
  pull_request: z.object({ number: z.int() }).optional(),
  inputs: z.object({ pr: z.coerce.string().optional() }).nullish(),
});

/** A missing key is put aside, since the event may need no model. */
function runtimeFrom(options: RuntimeOptions): Pick<Adapter, "runtime" | "modelProblem"> {
  try {
    return { runtime: createRuntime(options) };
  } catch (error) {
    if (!(error instanceof MissingKey)) throw error;
    return { runtime: createRuntime({ ...options, checksOnly: true }), modelProblem: error };
  }
}

export async function handleWorkflowEvent(options: RuntimeOptions, settings: ActionSettings): Promise<Outcome> {
  const { event, repo, flags, mode, isQuickOnly, workflowRun } = settings;
  const basis = runtimeFrom(options);
  if (settings.order) return runDispatched(basis, settings, settings.order);
  const createAdapter = () =>
    restricted(
      { ...basis, github: connect(basis.runtime, workflowRun), mode, isQuickOnly, overrides: layerOf(flags) },
      settings,
    );
  const payload = named.catch({}).parse(event.payload);
  const isAboutAnother =
    settings.pr && !event.name.endsWith("_comment") && settings.pr !== String(payload.pull_request?.number);
  if (PULL_EVENTS.includes(event.name) && !isAboutAnother) {
    const read = readEvent(event.name, event.payload);
    if ("ignored" in read) return { reports: [], message: read.ignored };
    // A fork's only verdict may be this job's result, which an edit must not turn green.
    const isForksEdit = read.kind === "link" && restrictionOf(settings) === "fork" && payload.action === "edited";
    return handleEvent(
      createAdapter(),
      isForksEdit ? { ...read, kind: "trigger", action: "edited", sender: "" } : read,
    );
  }

  const name = settings.pr ?? payload.pull_request?.number ?? payload.inputs?.pr;
  if (!name) throw new BugteamError(`The ${event.name} event names no pull request.`, "Set the input pr.");
  const adapter = createAdapter();
  return handleManual(adapter, parsePull(String(name), adapter.github.endpoints.serverUrl, repo), mode ?? "run");
}
