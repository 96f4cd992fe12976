import { Refusal } from "../errors.ts";
import { optionalChoice, optionalText } from "../validation.ts";
import { created, type Routes } from "./context.ts";

export const statusRoutes: Routes = {
  "POST /repos/{owner}/{repo}/statuses/{sha}": (context) => {
    const { repo, body } = context.write("statuses");
    const sha = context.param("sha");
    if (repo.bare.resolve(sha) !== sha) throw new Refusal(422, `No commit found for SHA: ${sha}`);
    const state = optionalChoice(body, "state", ["error", "failure", "pending", "success"]);
    const description = optionalText(body, "description") ?? "";
    const isStorable = description.length <= 140 && !/[\u{10000}-\u{10ffff}]/u.test(description);
    if (!state || !isStorable) throw new Refusal(422, "Validation Failed");
    const status = { sha, state, description, context: optionalText(body, "context") ?? "default" };
    repo.statuses.push(status);
    return created(status);
  },

  "GET /repos/{owner}/{repo}/commits/{ref}/status": (context) => {
    const sha = context.param("ref");
    const all = context.read("statuses").repo.statuses.filter((status) => status.sha === sha);
    const newest = new Map(all.map((status) => [status.context, status]));
    const reply = context.page([...newest.values()], ({ context, state }) => ({ context, state }));
    return { ...reply, body: { sha, statuses: reply.body } };
  },
};
