import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { APP_WORKFLOW, until } from "../support/app.ts";
import { Project } from "../support/project.ts";
import { startRunner } from "../support/runner.ts";
import { MENDED, provenFix, roles } from "../support/shop.ts";
import { installed, loopsOf, never } from "./setup.ts";

test("a signed /bugteam goes through dispatch, the Action, token exchange, fix and clean review", async () => {
  const { github, repo, pull, app, model, server, say, announce } = await installed({
    env: { BUGTEAM_DASHBOARD_TOKEN: "dashboard-token-0123456789" },
  });
  github.createRepo("acme/.github", { from: Project.with({ ".github/bugteam.yml": "afterPush: Look again.\n" }).dir });
  github.createRepo("acme/other", { from: Project.with({ a: "" }).dir });
  github.options.issuerSlug = "/acme-corp";
  const { jobs } = startRunner(github, model.env());
  model.script = roles({
    fix(call) {
      for (const { token } of call.step === 0 ? app.tokens : []) github.expire(token);
      return provenFix(call);
    },
  });

  expect((await say("/bugteam")).status).toBe(202);
  await server.idle();

  expect((await jobs[0].finished).outputs).toMatchObject({ exit: "converged" });
  expect(loopsOf(pull)).toEqual(["loop 1", "loop 2"]);
  expect(repo.file("feature", "src/discount.js")).toContain(MENDED);
  expect(
    new Set(
      [...github.requests, ...github.gitRequests]
        .filter(({ write, login }) => write && login)
        .map(({ login }) => login),
    ),
  ).toEqual(new Set([app.login]));
  expect(repo.checkRuns.map(({ conclusion }) => conclusion)).toEqual(["failure", "success"]);
  expect(pull.comments.at(-1).body).toContain("Look again.");
  const narrowed = app.tokens.filter(({ permissions }) => permissions.contents === "write" && !permissions.actions);
  expect(narrowed.map(({ repositories }) => repositories)).toEqual([["shop"], ["shop"]]);
  for (const secret of [app.webhookSecret, app.tokens[0].token, "discounted"])
    expect(JSON.stringify(server.logs)).not.toContain(secret);

  await announce("synchronize");
  await server.idle();
  expect([pull.reviews.length, repo.runs.length]).toEqual([2, 1]);
});

test("only the run that the App dispatched gets a token, and only while it lasts; a run that dies is concluded", async () => {
  const { github, repo, pull, app, server, say, start } = await installed();
  github.options.returnsRunId = false;
  github.fault({ match: ({ path }) => path.endsWith("/dispatches"), status: 502, when: "after" });
  await say("/bugteam");
  const run = await until(() => repo.runs[0]);
  const ask = async (token, url = server.url, dispatch = run.inputs.dispatch) =>
    (
      await fetch(`${url}/api/runs/token?dispatch=${dispatch}`, {
        method: "POST",
        headers: { authorization: `Bearer ${token}` },
      })
    ).status;
  await until(async () => (await ask(run.idToken(server.url))) === 200);
  const issued = app.tokens.length;

  expect(decodeJwt(run.idToken(server.url)).sub).toBe("repo:acme/shop:environment:bugteam");
  const claims = [
    { run_id: "7" },
    { run_attempt: "2" },
    { repository_id: "7" },
    { event_name: "push" },
    { workflow_ref: "acme/shop/.github/workflows/bugteam-app.yml@refs/heads/feature" },
  ];
  expect(await Promise.all(claims.map((wrong) => ask(run.idToken(server.url, wrong))))).toEqual(claims.map(() => 403));
  const invalid = [
    run.idToken("elsewhere"),
    run.idToken(server.url, { iss: `${github.env.GITHUB_SERVER_URL}/elsewhere/acme` }),
    run.idToken(server.url, { iss: "other" }),
    run.idToken(server.url, { exp: 1 }),
    run.idToken(server.url).replace(/[^.]+$/, app.jwt().split(".")[2]),
    "x",
  ];
  expect(await Promise.all(invalid.map((token) => ask(token)))).toEqual(invalid.map(() => 401));
  expect(await ask(run.idToken(server.url), server.url, crypto.randomUUID())).toBe(403);
  expect(app.tokens).toHaveLength(issued);

  // A restart that begins while the App asks after the run must not cancel it.
  github.fault({
    match: ({ path }) => path.endsWith(`/runs/${run.id}`),
    run: () => {
      void server.stop();
      return sleep(500);
    },
  });
  expect([(await server.finished).status, run.cancelRequested]).toEqual([0, false]);
  const again = await start({ dataDirectory: server.dataDirectory });
  run.finish("failure");
  await again.idle();
  expect(repo.runs).toHaveLength(1);
  expect(repo.checkRuns.map(({ conclusion }) => conclusion)).toEqual(["failure"]);
  expect(pull.comments.at(-1).body).toContain("The workflow run ended (failure)");
  expect(await ask(run.idToken(server.url), again.url)).toBe(403);
});

test("/bugteam stop cancels the run, and the Fix button starts another", async () => {
  const { github, repo, pull, app, model, server, say } = await installed({ scripts: { fix: never } });
  startRunner(github, model.env());
  await say("/bugteam");
  await until(() => model.calls.some(({ submit }) => submit === "submit_fix"));
  await say("/bugteam stop", pull, "stranger");
  await until(() => pull.comments.at(-1).body.includes("need write permission"));
  expect(repo.runs[0].cancelRequested).toBe(false);
  await say("/bugteam stop");
  await server.idle();
  expect([repo.runs[0].conclusion, pull.commits().length]).toEqual(["cancelled", 1]);
  expect(repo.checkRuns.at(-1).actions.map(({ identifier }) => identifier)).toEqual(["fix", "review"]);

  model.script = roles();
  await app.deliver("check_run", pull.event("check_run", "requested_action", { identifier: "fix", sender: "author" }));
  await server.idle();
  expect(loopsOf(pull)).toEqual(["loop 1", "loop 2"]);
});

test("with --poll it takes no webhook, and a loop works with the job's own token", async () => {
  const [[path, text]] = Object.entries(APP_WORKFLOW);
  const base = {
    [path]: text.replace(
      /id-token: write.*/,
      "contents: write\n      pull-requests: write\n      checks: write\n      statuses: write",
    ),
  };
  const { github, repo, pull, model, say, announce } = await installed({ base, args: ["--poll", "1"] });
  startRunner(github, model.env());
  for (const action of ["assigned", "review_requested", "opened"]) expect((await announce(action)).status).toBe(0);
  await until(() => repo.checkRuns[0]?.conclusion);
  await say("/bugteam");
  await until(() => repo.checkRuns.at(-1)?.conclusion === "success");
  expect([repo.checkRuns.map(({ app, head_sha }) => [app.slug, head_sha === pull.headSha]), repo.statuses]).toEqual([
    [
      ["bugteam", false],
      ["bugteam", true],
    ],
    [],
  ]);
  expect(pull.reviews.map(({ user }) => user.login)).toEqual(["bugteam[bot]", "github-actions[bot]"]);
  expect(pull.threads).toHaveLength(1);
  expect(github.requests.filter(({ path }) => /deliveries\/\d/.test(path))).toHaveLength(2);
});
