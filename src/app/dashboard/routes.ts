import { isSecret, secretIn } from "../access.ts";
import { HttpError, json, type Reply, type Route } from "../http.ts";
import type { Services } from "../services.ts";
import { overview, runById } from "../store/overview.ts";
import { recentSets } from "../store/sets.ts";
import { overviewPage, runPage, setsPage } from "./pages.ts";

const CHALLENGE: Reply = {
  status: 401,
  body: "Give BUGTEAM_DASHBOARD_TOKEN as the password, or as a bearer token.",
  headers: { "www-authenticate": 'Basic realm="Bugteam", charset="UTF-8"' },
};

/** Each page under /dashboard has its data under /api/dashboard. */
export function dashboardRoutes({ settings, database }: Pick<Services, "settings" | "database">): Route[] {
  const token = settings.dashboardToken;
  if (!token) return [];
  const dashboard: Route = async (request, url) => {
    const [isOurs, isApi, rest = ""] = /^(\/api)?\/dashboard(\/.*)?$/.exec(url.pathname) ?? [];
    if (!isOurs || request.method !== "GET") return undefined;
    if (!isSecret(secretIn(request.headers.authorization), token)) return CHALLENGE;
    const show = <Data>(data: Data | undefined, render: (data: Data) => string): Reply | undefined => {
      if (data === undefined) return undefined;
      if (isApi) return json(data);
      return { status: 200, type: "text/html", body: render(data), headers: { "x-frame-options": "DENY" } };
    };

    // Links are relative, so that they hold behind a proxy that adds a prefix.
    if (rest === "/") return { status: 308, body: "", headers: { location: "../dashboard" } };
    if (rest === "")
      return show(await overview(database, settings.retentionDays, settings.endpoints.serverUrl), overviewPage);
    if (rest === "/sets") return show(await recentSets(database), setsPage);
    const [, run] = /^\/runs\/([^/]+)$/.exec(rest) ?? [];
    return run ? show(await runById(database, decoded(run)), runPage) : undefined;
  };
  return [dashboard];
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, "The address is malformed.");
  }
}
