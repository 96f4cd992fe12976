import type { IncomingMessage } from "node:http";
import { z } from "zod";
import { reportSchema } from "../core/report/schema.ts";
import { pullName, repoName } from "../platform/github/pull-ref.ts";
import { REPORT_PATH, TOKEN_PATH } from "../slash-commands/dispatch-payload.ts";
import { HttpError, json, parseBody, type Route, readBody, route } from "./http.ts";
import { oidcVerifier } from "./oidc.ts";
import type { Services } from "./services.ts";
import { type Dispatch, dispatchById } from "./store/dispatches.ts";
import { dismissalsIn, recordRun } from "./store/history.ts";

const MAX_REPORT_BYTES = 8 * 1024 * 1024;
const WRITE = { contents: "write", pull_requests: "write", checks: "write", issues: "read" } as const;
const READ = { contents: "read", pull_requests: "read" } as const;
const REFUSAL = "This is not a run that the App dispatched and that is still active.";

/** What a dispatched run may ask of the App: a token, and to take its report. It proves who it is with OIDC. */
export function exchangeRoutes(services: Services): Route[] {
  const { database, identity, settings, log } = services;
  const verify = oidcVerifier(settings.endpoints);

  async function authorise(request: IncomingMessage, url: URL): Promise<Dispatch> {
    const token = /^Bearer (\S+)$/.exec(request.headers.authorization ?? "")?.[1];
    if (!token) throw new HttpError(401, "Send the job's OIDC token as a bearer token.");
    const id = z.uuid().safeParse(url.searchParams.get("dispatch")).data;
    const dispatch = id === undefined ? undefined : await dispatchById(database, id);
    const audience = dispatch?.is_active ? dispatch.details.audience : undefined;
    if (!dispatch || !audience) throw new HttpError(403, REFUSAL);

    const payload = await verify(token, audience);
    if (dispatch.run_id === null) throw new HttpError(409, "The App does not know this dispatch's run yet.");
    const { ref, repositoryId, workflow } = dispatch.details;
    const expected = {
      repository_id: repositoryId,
      run_id: dispatch.run_id,
      // Anybody with write permission can run a finished run again.
      run_attempt: 1,
      event_name: "workflow_dispatch",
      workflow_ref: `${repoName(ref)}/.github/workflows/${workflow.file}@refs/heads/${workflow.branch}`,
    };
    const [claim] = Object.entries(expected).find(([name, value]) => String(payload[name]) !== String(value)) ?? [];
    if (!claim) return dispatch;
    log.warn({ dispatch: id, claim }, "token request refused");
    throw new HttpError(403, REFUSAL);
  }

  return [
    route("POST", TOKEN_PATH, async (request, url) => {
      const { installation, repositoryId, readable, ref } = (await authorise(request, url)).details;
      if (url.searchParams.get("access") === "read") {
        return json(await identity.grant(installation, { repositories: [ref.repo, ...readable], permissions: READ }));
      }
      const grant = await identity.grant(installation, { repository_ids: [repositoryId], permissions: WRITE });
      return json({ ...grant, dismissals: await dismissalsIn(database, repositoryId) });
    }),
    route("POST", REPORT_PATH, async (request, url) => {
      const { id, details } = await authorise(request, url);
      const report = reportSchema.safeParse(parseBody(await readBody(request, MAX_REPORT_BYTES)));
      if (!report.success) throw new HttpError(400, "This is not a report.");
      await recordRun(database, id, { ...details, pull: pullName(details.ref) }, "action", report.data);
      return json({});
    }),
  ];
}
