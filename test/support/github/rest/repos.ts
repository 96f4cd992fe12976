import { forbidden, hasRole, isBot } from "../state/access.ts";
import type { Repo } from "../state/repo.ts";
import { listedRules } from "../state/rules.ts";
import { ok, type Routes } from "./context.ts";
import { repoShape, userShape } from "./shapes.ts";

const COARSE = { admin: "admin", maintain: "write", write: "write", triage: "read", read: "read" };

const abilities = (repo: Repo, login: string) => ({
  admin: hasRole(repo, login, "admin"),
  maintain: hasRole(repo, login, "maintain"),
  push: hasRole(repo, login, "write"),
  triage: hasRole(repo, login, "triage"),
  pull: hasRole(repo, login, "read"),
});

export const repoRoutes: Routes = {
  "GET /user": ({ world, caller, login }) => {
    if (isBot(login)) throw forbidden(caller);
    return ok(userShape(world, login));
  },

  // An App has no role, so `permissions` tells it nothing about what its token may do.
  "GET /repos/{owner}/{repo}": ({ repo, caller }) =>
    ok({
      ...repoShape(repo),
      parent: repo.parent && repoShape(repo.parent),
      permissions: caller && abilities(repo, caller.login),
    }),

  "GET /repos/{owner}/{repo}/collaborators/{username}/permission": (context) => {
    const { repo, world, caller, login } = context;
    if (!isBot(login) && !hasRole(repo, login, "write")) throw forbidden(caller);
    const username = context.param("username");
    const role = repo.role(username) ?? (repo.private ? undefined : "read");
    return ok({
      permission: role ? COARSE[role] : "none",
      role_name: role ?? "",
      user: { ...userShape(world, username), permissions: abilities(repo, username) },
    });
  },

  "GET /repos/{owner}/{repo}/rules/branches/{branch*}": (context) =>
    context.page(listedRules(context.repo, context.param("branch")), (rule) => rule),

  "GET /repos/{owner}/{repo}/activity": (context) => {
    const { repo, world, query } = context.read("contents");
    const pushes = repo.pushes
      .filter(({ ref }) => !query.ref || ref === query.ref || ref === `refs/heads/${query.ref}`)
      .filter(({ activity_type }) => !query.activity_type || activity_type === query.activity_type)
      .filter(({ login }) => !query.actor || login === query.actor);
    return context.page(context.ordered(pushes, "desc"), ({ login, ...push }) => ({
      ...push,
      node_id: `PSH_${push.id}`,
      actor: userShape(world, login),
    }));
  },
};
