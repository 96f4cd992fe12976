import { expect, test } from "vitest";
import { dispatchPayloadSchema } from "../../src/slash-commands/dispatch-payload.ts";
import { APP_WORKFLOW, until } from "../support/app.ts";
import { startRunner } from "../support/runner.ts";
import { GATE, reproduces, roles, team } from "../support/shop.ts";
import { installed, never } from "./setup.ts";

const DASHBOARD = "dashboard-token-0123456789";
const [[WORKFLOW_PATH, WORKFLOW]] = Object.entries(APP_WORKFLOW);
const MORE = { "src/more.js": "export const more = 1;\n" };

const reproducing = ({ env = {}, ...options }: Parameters<typeof installed>[0] = {}) =>
  installed({
    config: `${GATE}reproduce: true\n`,
    scripts: { verdicts: reproduces },
    env: { BUGTEAM_DASHBOARD_TOKEN: DASHBOARD, ...env },
    ...options,
  });
const statusOf = (pull) => pull.comments.findLast(({ body }) => body.includes("<!-- bugteam:status")).body;
const checksOf = (repo, sha) =>
  repo.checkRuns.filter(({ head_sha }) => head_sha === sha).map(({ app, conclusion }) => `${app.slug} ${conclusion}`);
const reviewersOf = (pull) => pull.reviews.map(({ user }) => user.login);
async function historyOf({ url }) {
  const response = await fetch(`${url}/api/dashboard`, { headers: { authorization: `Bearer ${DASHBOARD}` } });
  return (await response.json()).runs.map(({ source, outcome }) => [source, outcome.open]);
}

test("an audit runs in the workflow as one review of the App's, and an unchanged diff starts no runner", async () => {
  const { github, repo, pull, model, server, announce, say } = await reproducing();
  const own = await team({ verdicts: reproduces });
  const { jobs } = startRunner(github, own.env());
  const first = pull.headSha;
  await announce("opened");
  await server.idle();

  expect((await jobs[0].finished).status).toBe(0);
  expect([reviewersOf(pull), checksOf(repo, first), pull.commits()]).toEqual([
    ["bugteam[bot]"],
    ["bugteam failure"],
    [first],
  ]);
  expect(pull.threads[0].comments[0].body).toContain("100 !== 90");
  expect(statusOf(pull)).toContain("Bugteam has finished its audit");
  expect(await historyOf(server)).toEqual([["action", 1]]);

  await say("/bugteam audit");
  await server.idle();
  repo.commit("feature", {});
  await announce("synchronize");
  await server.idle();
  expect([repo.runs.length, pull.reviews.length, model.calls.length]).toEqual([1, 1, 0]);
  expect([pull.headSha === first, checksOf(repo, pull.headSha)]).toEqual([false, ["bugteam failure"]]);

  await say("/bugteam audit --fresh");
  await server.idle();
  expect([repo.runs.length, pull.reviews.length, pull.threads.length, model.calls.length]).toEqual([2, 2, 1, 0]);
});

test("a workflow with another model than the App's repeats its review, and the App adds none", async () => {
  const { github, repo, pull, model, server, announce, say } = await reproducing();
  startRunner(github, { ...model.env(), BUGTEAM_MODEL: `${model.env().BUGTEAM_MODEL}-other` });
  await announce("opened");
  await server.idle();
  const paidFor = model.calls.length;
  await say("/bugteam audit");
  await server.idle();
  expect([repo.runs.length, pull.reviews.length, model.calls.length]).toEqual([2, 1, paidFor]);
  expect(checksOf(repo, pull.headSha)).toEqual(["bugteam failure"]);
});

test("whatever keeps the workflow from reviewing, the App posts its one review and says why", async () => {
  const { github, repo, model, server, announce } = await reproducing({ env: { BUGTEAM_RUNNER_WAIT_SECONDS: "4" } });
  const refusing = await team();
  refusing.script = () => ({ status: 401 });
  const withRunner = (secrets) => () => startRunner(github, secrets).stop;
  const onRun = (act) => () => github.onRun(act);
  const troubles: Record<string, [() => (() => unknown) | undefined, string]> = {
    "no model": [withRunner({}), "ended (success)"],
    "no key": [withRunner({ BUGTEAM_MODEL: "anthropic/claude-sonnet-5-5" }), "ended (success)"],
    "refused key": [withRunner(refusing.env()), "ended (failure)"],
    "failed step": [onRun((run) => run.finish("failure")), "ended (failure)"],
    "no runner": [onRun((run) => (run.onCancel = () => run.finish("cancelled"))), "did not start in time"],
    disabled: [() => void repo.disabledWorkflows.add("bugteam-app.yml"), "disabled workflow"],
    "no workflow": [() => void repo.commit("main", { [WORKFLOW_PATH]: "on: push\n" }), "bugteam init --app"],
  };
  for (const [name, [arrange, reason]] of Object.entries(troubles)) {
    const undo = arrange();
    const head = name.replace(" ", "-");
    repo.commit(head, { "src/discount.js": repo.file("feature", "src/discount.js") }, name);
    const pull = repo.openPull({ head });
    await announce("opened", pull);
    await server.idle();
    await undo?.();
    expect([name, reviewersOf(pull), pull.threads.length, checksOf(repo, pull.headSha)]).toEqual([
      name,
      ["bugteam[bot]"],
      1,
      ["bugteam failure"],
    ]);
    expect(statusOf(pull)).toContain("No test was run");
    expect(statusOf(pull).replaceAll("\\", "")).toContain(reason);
  }
  expect(model.calls.some(({ tools }) => tools.includes("run_test"))).toBe(false);

  // Released Actions take any payload with `approved` for a loop, and refuse every other.
  const payload = JSON.parse(repo.runs[0].inputs.order);
  expect([payload.approved, "audit" in dispatchPayloadSchema.parse(payload)]).toEqual([undefined, true]);
});

test("without actions: write the App audits by itself, and names the permission", async () => {
  const { app, repo, pull, server, announce } = await reproducing();
  delete app.installations[0].permissions.actions;
  await announce("opened");
  await server.idle();
  expect([repo.runs, pull.threads.length, checksOf(repo, pull.headSha)]).toEqual([[], 1, ["bugteam failure"]]);
  expect(statusOf(pull)).toContain("actions: write");
});

test("no runner starts for a fork, Dependabot, a flag against it, or an event that a workflow hears itself", async () => {
  const { repo, pull, server, announce, say, another } = await reproducing();
  const fork = repo.openPull({ head: "feature", headRepo: repo.fork("stranger/shop") });
  repo.commit("bump", MORE);
  const bump = repo.openPull({ head: "bump", author: "dependabot[bot]" });
  const plain = another("plain");
  await announce("opened", fork);
  await announce("opened", bump);
  await say("/bugteam audit --no-reproduce");
  await say("/bugteam audit --checks-only", plain);
  await server.idle();
  expect([fork, bump, pull, plain].map(({ reviews }) => reviews.length)).toEqual([1, 1, 1, 1]);
  expect(statusOf(bump)).toContain("Dependabot");

  repo.commit("main", { [WORKFLOW_PATH]: WORKFLOW.replace("\non:\n", "\non:\n  pull_request:\n") });
  const heard = another("heard");
  await announce("opened", heard);
  await server.idle();
  expect([repo.runs, heard.reviews]).toEqual([[], []]);
});

test("a newer push cancels the run, and only the newer commit is reviewed", async () => {
  const { github, repo, pull, model, server, announce } = await reproducing({ scripts: { review: never } });
  startRunner(github, model.env());
  const first = pull.headSha;
  await announce("opened");
  await until(() => model.calls.length > 0);
  repo.commit("feature", MORE);
  await announce("synchronize");
  await until(() => repo.runs[0].cancelRequested);
  model.script = roles({ verdicts: reproduces });
  await server.idle();
  expect(repo.runs.map(({ conclusion }) => conclusion)).toEqual(["cancelled", "success"]);
  expect(pull.reviews.map(({ commit_id }) => commit_id)).toEqual([pull.headSha]);
  expect([checksOf(repo, first), checksOf(repo, pull.headSha)]).toEqual([["bugteam cancelled"], ["bugteam failure"]]);
});

test("a run that dies just after its review is concluded by the App, and gets no second review", async () => {
  const { github, repo, pull, model, server, say } = await reproducing();
  const own = await team({ verdicts: reproduces });
  const { jobs } = startRunner(github, own.env());
  const kill = () => {
    jobs[0].kill("SIGKILL");
    return jobs[0].finished;
  };
  github.fault({ match: ({ write, path }) => write && path.endsWith("/reviews"), when: "after", run: kill });
  await say("/bugteam audit");
  await server.idle();
  expect([pull.reviews.length, model.calls.length, checksOf(repo, pull.headSha)]).toEqual([1, 0, ["bugteam failure"]]);
  expect(statusOf(pull)).toContain("Bugteam has finished its audit");
  expect(await historyOf(server)).toEqual([["action", 1]]);
});

test("a checks-only App that the run cannot reach still gets the workflow's review, across a restart", async () => {
  const base = {
    [WORKFLOW_PATH]: WORKFLOW.replace(/id-token: write.*/, "contents: write\n      pull-requests: write"),
  };
  const env = { BUGTEAM_MODEL: "", BUGTEAM_MODEL_KEY: "", BUGTEAM_MODEL_URL: "" };
  const { github, repo, pull, model, server, announce, start } = await reproducing({
    base,
    env,
    args: ["--poll", "1"],
  });
  let isStopped = false;
  const answer = model.script;
  model.script = (call) => until(() => isStopped).then(() => answer(call));
  startRunner(github, model.env());
  await announce("opened");
  await until(() => model.calls.length > 0);
  await server.stop();
  isStopped = true;
  const again = await start({ dataDirectory: server.dataDirectory });
  await again.idle();
  expect([repo.runs.length, reviewersOf(pull), repo.statuses]).toEqual([1, ["github-actions[bot]"], []]);
  expect(pull.threads[0].comments[0].body).toContain("100 !== 90");
  expect([checksOf(repo, pull.headSha), await historyOf(again)]).toEqual([["bugteam failure"], [["action", 1]]]);
});
