import { actionRoutes } from "../actions/routes.ts";
import { installationRoutes } from "../apps/installation-tokens.ts";
import { Refusal } from "../errors.ts";
import { type Exchange, type Incoming, parseJson } from "../exchange.ts";
import type { World } from "../state/world.ts";
import { checkRoutes } from "./checks.ts";
import { contentRoutes } from "./contents.ts";
import { Context, type Routes } from "./context.ts";
import { issueCommentRoutes } from "./issue-comments.ts";
import { issueRoutes } from "./issues.ts";
import { mergeRoutes } from "./merges.ts";
import { pullRoutes } from "./pulls.ts";
import { refRoutes } from "./refs.ts";
import { repoRoutes } from "./repos.ts";
import { reviewCommentRoutes } from "./review-comments.ts";
import { reviewRoutes } from "./reviews.ts";
import { statusRoutes } from "./statuses.ts";

const ROUTES: Routes = {
  ...repoRoutes,
  ...contentRoutes,
  ...refRoutes,
  ...pullRoutes,
  ...reviewRoutes,
  ...reviewCommentRoutes,
  ...issueRoutes,
  ...issueCommentRoutes,
  ...checkRoutes,
  ...statusRoutes,
  ...mergeRoutes,
  ...actionRoutes,
  ...installationRoutes,
};

export function routePattern(route: string) {
  const source = route
    .replace(/\/\{(\w+)\*\}/g, "(?:/(?<$1>.*))?")
    .replace(/\{(id|number)\}/g, "(?<$1>\\d+)")
    .replace(/\{(\w+)\}/g, "(?<$1>[^/]+)");
  return new RegExp(`^${source}$`);
}

const TABLE = Object.entries(ROUTES).map(([route, handler]) => ({ pattern: routePattern(route), handler }));

export function restExchange(world: World, incoming: Incoming): Exchange {
  const { method, url, headers, raw } = incoming;
  const path = url.pathname.replace(/^\/api\/v3(?=\/)/, "");
  const body = parseJson(raw);
  return {
    facts: { path, body, write: method !== "GET" && method !== "HEAD" },
    serve() {
      if (path === url.pathname) throw new Refusal(404, "Not Found");
      const caller = world.tokens.authenticate(headers.authorization);
      if (raw.length > 0 && !body) throw new Refusal(400, "Problems parsing JSON");
      for (const { pattern, handler } of TABLE) {
        const match = pattern.exec(`${method} ${path}`);
        if (match) return handler(new Context(world, incoming, caller, match.groups ?? {}, body ?? {}));
      }
      throw new Refusal(404, "Not Found");
    },
  };
}
