import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { expect, test } from "vitest";
import { until } from "./app.ts";
import { testGitHub } from "./hosted.ts";
import { ROOT } from "./process.ts";
import { cleanEnv, scratch } from "./project.ts";
import { startRunner } from "./runner.ts";

const WORKFLOW = "/repos/acme/shop/actions/workflows/loop.yml";
const inputs = { pr: "1", dispatch: "d1", order: "{}" };

async function installed() {
  const from = scratch();
  const git = (...args: string[]) => execFileSync("git", args, { cwd: from, env: cleanEnv(from) });
  git("init", "-q", "-b", "main");
  git("-c", "user.name=a", "-c", "user.email=a@example.com", "commit", "-q", "--allow-empty", "-m", "Start");
  const github = await testGitHub();
  const repo = github.createRepo("acme/shop", { from });
  repo.commit("main", { ".github/workflows/loop.yml": readFileSync(`${ROOT}/workflows/bugteam-app.yml`) });
  const app = github.createApp();
  const { id } = app.install("acme");
  async function call(token: string, route: string, body?: unknown) {
    const [method, path] = route.split(" ");
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${github.env.GITHUB_API_URL}${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    const text = await response.text();
    return { status: response.status, link: response.headers.get("link"), text, json: text && JSON.parse(text) };
  }
  const mint = (body = {}) => call(app.jwt(), `POST /app/installations/${id}/access_tokens`, body);
  return { from, github, repo, app, call, mint };
}

test("tokens need a sound JWT, never exceed their installation, and end with it", async () => {
  const { from, github, app, call, mint } = await installed();
  github.createRepo("other/shop", { from });
  const now = Math.floor(Date.now() / 1000);
  for (const token of [app.jwt({ exp: now + 700 }), app.jwt({ exp: now }), app.jwt({ iss: 1 }), github.token()]) {
    expect((await call(token, "GET /app")).status).toBe(401);
  }
  expect((await mint({ repositories: ["missing"] })).status).toBe(422);
  expect((await mint({ permissions: { workflows: "write" } })).status).toBe(422);
  const { token } = (await mint({ permissions: { contents: "read" } })).json;
  expect((await call(token, "GET /installation/repositories")).json.total_count).toBe(1);
  expect((await call(token, "GET /repos/other/shop")).status).toBe(404);
  expect((await call(token, `GET ${WORKFLOW}`)).status).toBe(403);
  app.uninstall("acme");
  expect((await call(token, "GET /repos/acme/shop")).status).toBe(401);
  expect((await mint()).status).toBe(404);
});

test("the delivery log pages by cursor, and a rounded id finds nothing", async () => {
  const { repo, app, call } = await installed();
  repo.commit("feature", { "a.txt": "a" });
  const payload = repo.openPull({ head: "feature" }).event("merge_group", "checks_requested");
  for (const guid of ["old", "new"]) await app.deliver("merge_group", payload, { guid, send: false });
  const first = await call(app.jwt(), "GET /app/hook/deliveries?per_page=1");
  expect(first.json).toMatchObject([{ guid: "new", status_code: 0, repository_id: repo.id }]);
  const second = await call(app.jwt(), `GET ${/v3(.*)>/.exec(first.link ?? "")?.[1]}`);
  expect(second).toMatchObject({ link: null, json: [{ guid: "old" }] });
  expect((await call(app.jwt(), `GET /app/hook/deliveries/${first.json[0].id}`)).status).toBe(404);
  const exact = await call(app.jwt(), `GET /app/hook/deliveries/${/\d+/.exec(first.text)}`);
  expect(exact.json.request.payload).toMatchObject(payload);
});

test("a dispatch is checked against the file, and its run has an identity only while it lasts", async () => {
  const { github, repo, call, mint } = await installed();
  const { token } = (await mint()).json;
  const dispatch = (given: object) =>
    call(token, `POST ${WORKFLOW}/dispatches`, { ref: "main", inputs: given, return_run_details: true });
  expect((await dispatch({ pr: "1" })).status).toBe(422);
  expect((await dispatch({ ...inputs, extra: "x" })).status).toBe(422);
  const id = (await dispatch(inputs)).json.workflow_run_id;
  const listed = await call(token, `GET ${WORKFLOW}/runs?created=>=2020-01-01&actor=bugteam[bot]`);
  expect(listed.json.workflow_runs).toMatchObject([{ id, display_title: "Bugteam loop 1 d1" }]);

  const env = repo.runs[0].oidcEnv();
  const headers = { authorization: `Bearer ${env.ACTIONS_ID_TOKEN_REQUEST_TOKEN}` };
  const identify = () => fetch(`${env.ACTIONS_ID_TOKEN_REQUEST_URL}&audience=us`, { headers });
  const issuer = `${github.env.GITHUB_SERVER_URL}/_services/token`;
  const { jwks_uri } = await (await fetch(`${issuer}/.well-known/openid-configuration`)).json();
  const { value } = await (await identify()).json();
  const { payload } = await jwtVerify(value, createRemoteJWKSet(new URL(jwks_uri)), { issuer, audience: "us" });
  expect(payload.run_id).toBe(String(id));
  for (const status of [202, 409]) {
    expect((await call(token, `POST /repos/acme/shop/actions/runs/${id}/cancel`)).status).toBe(status);
  }
  expect((await identify()).status).toBe(401);

  const runner = startRunner(github);
  github.options.returnsRunId = false;
  expect((await dispatch(inputs)).status).toBe(204);
  expect(await until(() => repo.runs[1].conclusion, "the run to end")).toBe("failure");
  expect((await runner.jobs[0].finished).stdout).toContain("::error::");
});

test("a manifest is validated, and its code works once", async () => {
  const { env } = await testGitHub();
  const url = "http://127.0.0.1/";
  const submit = (more: object) =>
    fetch(`${env.GITHUB_SERVER_URL}/organizations/acme/settings/apps/new?state=s`, {
      method: "POST",
      redirect: "manual",
      body: new URLSearchParams({
        manifest: JSON.stringify({
          name: "Bugteam",
          url,
          redirect_url: url,
          hook_attributes: { url: "https://bugteam.example" },
          ...more,
        }),
      }),
    });
  for (const hook_attributes of [{}, { url: "http://localhost:3000" }])
    expect((await submit({ hook_attributes })).status).toBe(422);
  expect((await submit({ default_events: ["check_run"] })).status).toBe(422);
  const query = new URL(String((await submit({})).headers.get("location"))).searchParams;
  expect(query.get("state")).toBe("s");
  for (const status of [201, 404]) {
    const conversion = `${env.GITHUB_API_URL}/app-manifests/${query.get("code")}/conversions`;
    expect((await fetch(conversion, { method: "POST" })).status).toBe(status);
  }
});
