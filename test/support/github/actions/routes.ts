import { found, invalidRequest, notImplemented, Refusal } from "../errors.ts";
import { type Context, ok, type Routes } from "../rest/context.ts";
import { apiUrl, repoShape, userShape, webUrl } from "../rest/shapes.ts";
import { requiredText } from "../validation.ts";
import { Run } from "./run.ts";
import { declaredInputs, readWorkflow, type Workflow, workflowPath } from "./workflow.ts";

function runShape(run: Run) {
  const { id, repo } = run;
  const actor = userShape(repo.world, run.actor);
  return {
    id,
    name: run.title,
    display_title: run.title,
    path: run.path,
    event: "workflow_dispatch",
    status: run.status,
    conclusion: run.conclusion,
    head_branch: run.branch,
    head_sha: run.sha,
    run_number: run.number,
    run_attempt: 1,
    actor,
    triggering_actor: actor,
    created_at: run.createdAt,
    updated_at: run.updatedAt,
    url: apiUrl(repo, `/actions/runs/${id}`),
    html_url: webUrl(repo, `/actions/runs/${id}`),
    repository: repoShape(repo),
  };
}

function findWorkflow(context: Context) {
  const file = context.param("file");
  const workflow = found(readWorkflow(context.repo, context.repo.defaultBranch, file));
  return { file, workflow, path: workflowPath(file), disabled: context.repo.disabledWorkflows.has(file) };
}

const findRun = ({ repo, id }: Context) => found(repo.runs.find((run) => run.id === id));

function dispatchable(workflow: Workflow | undefined) {
  const declared = declaredInputs(workflow);
  if (!workflow || !declared) throw new Refusal(422, "Workflow does not have 'workflow_dispatch' trigger");
  return { workflow, declared };
}

function readInputs(declared: NonNullable<ReturnType<typeof declaredInputs>>, given: unknown = {}) {
  if (!given || typeof given !== "object") throw invalidRequest("For 'properties/inputs', this is not an object.");
  const values = new Map(Object.entries(given));
  const unknown = [...values.keys()].filter((name) => !Object.hasOwn(declared, name));
  if (unknown.length > 0) throw new Refusal(422, `Unexpected inputs provided: ${JSON.stringify(unknown)}`);
  if (JSON.stringify(given).length > 65_535) throw new Refusal(422, "inputs are too large.");
  const entries = Object.entries(declared).map(([name, input]) => {
    const value = values.get(name) ?? input?.default ?? "";
    if (input?.required && value === "") throw new Refusal(422, `Required input '${name}' not provided`);
    if (typeof value === "object" || (value !== "" && input?.options?.includes(value) === false)) {
      throw new Refusal(422, `Invalid value for input '${name}'`);
    }
    return [name, String(value)];
  });
  return Object.fromEntries(entries);
}

function createdWithin({ createdAt }: Run, filter: string) {
  const [, operator, date = ""] = /^([<>]=?)(.+)$/.exec(filter) ?? [];
  if (!operator) throw notImplemented(`the filter created=${filter}`);
  const difference = Date.parse(createdAt) - Date.parse(date);
  if (difference === 0) return operator.endsWith("=");
  return operator.startsWith(">") ? difference > 0 : difference < 0;
}

export const actionRoutes: Routes = {
  "GET /repos/{owner}/{repo}/actions/workflows/{file}": (context) => {
    const { workflow, path, disabled } = findWorkflow(context.read("actions"));
    const id = context.world.accountId(`${context.repo.fullName}/${path}`);
    return ok({ id, name: workflow.name ?? path, path, state: disabled ? "disabled_manually" : "active" });
  },

  "POST /repos/{owner}/{repo}/actions/workflows/{file}/dispatches": (context) => {
    const { repo, world, body, login } = context.write("actions");
    const { file, disabled, workflow: onDefaultBranch } = findWorkflow(context);
    if (disabled) throw new Refusal(422, "Cannot trigger a 'workflow_dispatch' on a disabled workflow");
    dispatchable(onDefaultBranch);
    const branch = requiredText(body, "ref").replace(/^refs\/heads\//, "");
    const sha = repo.branches.get(branch);
    if (!sha) throw new Refusal(422, `No ref found for: ${body.ref}`);
    const { workflow, declared } = dispatchable(readWorkflow(repo, sha, file));
    const run = new Run(repo, { file, workflow, branch, sha, actor: login, inputs: readInputs(declared, body.inputs) });
    repo.runs.push(run);
    for (const listener of world.runListeners) listener(run);
    if (body.return_run_details !== true || !world.options.returnsRunId) return { status: 204 };
    const { url, html_url } = runShape(run);
    return ok({ workflow_run_id: run.id, run_url: url, html_url });
  },

  "GET /repos/{owner}/{repo}/actions/workflows/{file}/runs": (context) => {
    const { repo, query } = context.read("actions");
    const { path } = findWorkflow(context);
    const runs = repo.runs
      .filter((run) => run.path === path && (!query.event || query.event === "workflow_dispatch"))
      .filter((run) => !query.actor || run.actor === query.actor)
      .filter((run) => !query.branch || run.branch === query.branch)
      .filter((run) => !query.status || run.status === query.status || run.conclusion === query.status)
      .filter((run) => !query.created || createdWithin(run, query.created))
      .reverse();
    const reply = context.page(runs, runShape);
    return { ...reply, body: { total_count: runs.length, workflow_runs: reply.body } };
  },

  "GET /repos/{owner}/{repo}/actions/runs": (context) => {
    const { repo, query } = context.read("actions");
    if (!query.head_sha) throw notImplemented("listing runs without head_sha");
    const runs = repo.eventRuns.filter(({ head_sha }) => head_sha === query.head_sha).reverse();
    const reply = context.page(runs, (run) => run);
    return { ...reply, body: { total_count: runs.length, workflow_runs: reply.body } };
  },

  "GET /repos/{owner}/{repo}/actions/runs/{id}": (context) => ok(runShape(findRun(context.read("actions")))),

  "POST /repos/{owner}/{repo}/actions/runs/{id}/cancel": (context) => {
    const run = findRun(context.write("actions"));
    if (run.status === "completed") throw new Refusal(409, "Cannot cancel a workflow run that is completed.");
    if (!run.cancelRequested) {
      run.cancelRequested = true;
      run.onCancel();
    }
    return { status: 202, body: {} };
  },
};
