import { found, Refusal } from "../errors.ts";
import type { Json } from "../exchange.ts";
import { forbidden, isBot, slug } from "../state/access.ts";
import { timestamp } from "../state/world.ts";
import { requiredText } from "../validation.ts";
import { readCheckInput } from "./check-input.ts";
import { type Context, created, ok, type Routes } from "./context.ts";
import { apiUrl, appShape, webUrl } from "./shapes.ts";

export type CheckRun = ReturnType<typeof newCheckRun>;

function newCheckRun({ repo, world, login, body }: Context) {
  const head_sha = requiredText(body, "head_sha");
  if (repo.bare.resolve(head_sha) !== head_sha) throw new Refusal(422, `No commit found for SHA: ${head_sha}`);
  const id = world.nextId();
  const pulls = repo.pulls.filter((pull) => pull.headRepo === repo && pull.head.shown === head_sha);
  return {
    id,
    node_id: `CR_${id}`,
    name: requiredText(body, "name"),
    head_sha,
    external_id: "",
    details_url: null as string | null,
    status: "queued",
    conclusion: null as string | null,
    started_at: timestamp(),
    completed_at: null as string | null,
    output: {
      title: null as string | null,
      summary: null as string | null,
      text: null as string | null,
      annotations_count: 0,
    },
    app: appShape(world, login),
    check_suite: { id: world.accountId(`suite ${login} ${head_sha}`) },
    pull_requests: pulls.map((pull) => ({ id: pull.id, number: pull.number })),
    url: apiUrl(repo, `/check-runs/${id}`),
    html_url: webUrl(repo, `/runs/${id}`),
    annotations: [] as Json[],
    actions: [] as Json[],
  };
}

/** Annotations and buttons are kept for tests to see, but GitHub does not send them back. */
const shape = ({ annotations: _annotations, actions: _actions, ...run }: CheckRun) => run;

function update(run: CheckRun, body: Json) {
  const { fields, output, annotations } = readCheckInput(body);
  Object.assign(run, fields);
  run.annotations.push(...annotations);
  Object.assign(run.output, output, { annotations_count: run.annotations.length });
  if (run.status === "completed") run.completed_at ??= timestamp();
  else Object.assign(run, { conclusion: null, completed_at: null });
  return run;
}

function asApp(context: Context) {
  if (!isBot(context.login)) throw new Refusal(403, "You must authenticate via a GitHub App.");
  return context.write("checks");
}

const find = ({ repo, id }: Context) => found(repo.checkRuns.find((run) => run.id === id));

export const checkRoutes: Routes = {
  "POST /repos/{owner}/{repo}/check-runs": (context) => {
    const run = update(newCheckRun(asApp(context)), context.body);
    context.repo.checkRuns.push(run);
    return created(shape(run));
  },

  "PATCH /repos/{owner}/{repo}/check-runs/{id}": (context) => {
    const run = find(asApp(context));
    if (run.app.slug !== slug(context.login)) throw forbidden(context.caller);
    return ok(shape(update(run, context.body)));
  },

  "GET /repos/{owner}/{repo}/check-runs/{id}": (context) => ok(shape(find(context.read("checks")))),

  "GET /repos/{owner}/{repo}/check-runs/{id}/annotations": (context) =>
    context.page(find(context.read("checks")).annotations, (annotation) => annotation),

  "GET /repos/{owner}/{repo}/commits/{ref*}/check-runs": (context) => {
    const { repo, query } = context.read("checks");
    const sha = repo.bare.resolve(context.param("ref"));
    if (!sha) throw new Refusal(422, `No commit found for SHA: ${context.param("ref")}`);
    const all = repo.checkRuns.filter((run) => run.head_sha === sha).reverse();
    // "Latest" holds within a suite, so the runs of a superseded suite stay listed.
    const isLatest = (run: CheckRun) =>
      run === all.find(({ name, check_suite }) => name === run.name && check_suite.id === run.check_suite.id);
    const runs = all
      .filter((run) => query.filter === "all" || isLatest(run))
      .filter((run) => !query.check_name || run.name === query.check_name)
      .filter((run) => !query.status || run.status === query.status)
      .filter((run) => !query.app_id || run.app.id === Number(query.app_id));
    const reply = context.page(runs, shape);
    return { ...reply, body: { total_count: runs.length, check_runs: reply.body } };
  },
};
