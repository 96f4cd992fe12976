import * as core from "@actions/core";
import { inertLine } from "../core/report/inert.ts";
import { maskerFor } from "../review/runtime.ts";
import { explain } from "../util/errors.ts";
import { stopOnSignals } from "../util/signals.ts";
import { deliver, fail, logLine, writeSummary } from "./results.ts";
import { handleWorkflowEvent } from "./route.ts";
import { readSettings, withInputs } from "./settings.ts";

const env = withInputs({ ...process.env });

try {
  const settings = readSettings(env);
  if (env.BUGTEAM_MODEL_KEY && !env.BUGTEAM_MODEL)
    core.warning("A key is set but no model is named, so only the checks run. Set the variable BUGTEAM_MODEL.");
  const signal = stopOnSignals(() => logLine("The job was cancelled; cleaning up"));
  await deliver(settings, await handleWorkflowEvent({ env, signal, write: logLine }, settings));
} catch (error) {
  const masker = maskerFor(env);
  const message = masker.mask(explain(error));
  if (env.BUGTEAM_DEBUG && error instanceof Error) logLine(masker.mask(error.stack ?? ""));
  fail(message, 2);
  core.setOutput("exit", "error");
  core.setOutput("verdict", "incomplete");
  await writeSummary(env, `## Bugteam could not do its job\n\n${inertLine(message)}`);
}
