import { execFile, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { dashboardRoutes } from "../../src/app/dashboard/routes.ts";
import { respond } from "../../src/app/http.ts";
import { readAppSettings } from "../../src/app/settings.ts";
import { openDatabase } from "../../src/app/store/database.ts";
import { recordResolutions, recordRun } from "../../src/app/store/history.ts";
import { recordOutcomes } from "../../src/app/store/outcomes.ts";
import type { Overview } from "../../src/app/store/overview.ts";
import { notePull } from "../../src/app/store/pulls.ts";
import type { Database } from "../../src/app/store/sql.ts";
import { HOSTILE, RICH } from "../core/report/fixture.ts";
import { openBrowser } from "../support/browser.ts";
import { freshDatabaseUrl, POSTGRES } from "../support/postgres.ts";
import { cleanEnv, scratch } from "../support/project.ts";

const TOKEN = "open:sesame";
const RUN = "runs/a%2Fb%20%22c%22";
const dataDirectory = mkdtempSync(join(tmpdir(), "bugteam-dashboard-"));
const env: Record<string, string> = { BUGTEAM_DASHBOARD_TOKEN: TOKEN };
const drops = [];
let database: Database;
let address: string;
const server = createServer((request, response) => {
  const settings = readAppSettings(env, { role: "all" });
  void respond(dashboardRoutes({ settings, database }), request, response, console.error).then(
    (isAnswered) => isAnswered || response.writeHead(404).end(),
  );
});
const get = (path: string, authorization = `Bearer ${TOKEN}`, method = "GET") =>
  fetch(`http://${address}${path}`, { method, headers: { authorization } });
const overview = async () => (await (await get("/api/dashboard")).json()) as Overview;
const basic = (pair: string) => `Basic ${btoa(pair)}`;

const addJob = (pull: string, state: string, error: string | null = null) =>
  database.executeSql(
    `insert into bugteam_jobs (id, installation, repository_id, pull, lane, kind, task, state, error, created_at, started_at, finished_at)
     values ($1, 1, 1, $2, 'work', 'audit', '{}', $3, $4, now() - interval '2 hours',
       case when $3 <> 'waiting' then now() - interval '115 minutes' end, case when $3 in ('done', 'failed') then now() end)`,
    [randomUUID(), pull, state, error],
  );

beforeAll(async () => {
  // On PostgreSQL where there is one, and else embedded.
  const databaseUrl = POSTGRES && (await freshDatabaseUrl((drop) => drops.push(drop)));
  database = await openDatabase({ dataDirectory, databaseUrl }, console.error);
  await once(server.listen(0, "127.0.0.1"), "listening");
  address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  expect(await (await get("/dashboard")).text()).not.toMatch(/NaN|Infinity|Internal error/);

  await addJob("acme/shop#1", "running");
  await addJob(HOSTILE, "waiting");
  await addJob("acme/shop#3", "done");
  await addJob("acme/shop#4", "failed", HOSTILE);
  const origin = { installation: 1, repositoryId: 1, pull: "acme/shop#7" };
  const seen = { title: HOSTILE + "W".repeat(200), state: "open", at: new Date() } as const;
  const at = new Date(Date.now() - 3.5 * 86_400_000);
  await notePull(database, origin, { seen, blockers: { failed: HOSTILE + "W".repeat(200) }, at });
  const merged = (pull: string, daysAgo: number, usd: number, outcomes: string[]) =>
    recordOutcomes(database, { ...origin, pull }, new Date(Date.now() - daysAgo * 86_400_000), {
      ...{ number: 1, title: "\0\ud800", url: "", state: "MERGED", audits: 1, isPartial: false },
      cost: { usd, isComplete: usd > 0 },
      findings: outcomes.map((outcome) => ({
        ...RICH.findings[0],
        outcome,
        personas: [outcome === "ignored" ? HOSTILE : "security"],
        shownByTest: outcome === "fixedByBugteam",
      })),
    });
  await merged("acme/shop#20", 1, 3, ["fixedByBugteam", "fixedByPerson", "dismissed", "unknown"]);
  await merged("Acme/Shop#20", 1, 3, ["dismissed"]);
  await merged("acme/shop#21", 2, 0, ["ignored", "withdrawn"]);
  await merged("acme/shop#22", 40, 9, ["ignored"]);
  const priced = (costUsd: number) => ({ ...RICH, loops: [], usage: { ...RICH.usage, costUsd } });
  await recordRun(database, "audit", origin, "app", priced(0.5));
  await recordRun(database, "future", origin, "action", priced(2));
  await database.executeSql(`update bugteam_runs set report = '{"schemaVersion":2}' where id = 'future'`);
  await recordRun(database, 'a/b "c"', origin, "action", { ...RICH, reason: "\0\ud800" });
  const dismissed = (fingerprint: string) => ({
    finding: { ...RICH.findings[0], fingerprint, reviewers: [HOSTILE] },
    state: "dismissed" as const,
  });
  await recordResolutions(database, origin, [dismissed("new"), dismissed("old")]);
  await database.executeSql(
    "update bugteam_findings set updated_at = now() - interval '40 days' where fingerprint = 'old'",
  );
  await database.executeSql(
    "insert into bugteam_spend values (1, $1, 0.5, 0), (2, $1, 0.25, 900), (1, '2001-01-01', 99, 0)",
    [new Date().toISOString().slice(0, 10)],
  );
}, 120_000);

afterAll(async () => {
  server.close();
  await database.close();
  for (const drop of drops) await drop();
  rmSync(dataDirectory, { recursive: true });
});

test("every address needs the token, and none exists without one", async () => {
  for (const path of ["/dashboard", "/dashboard/", "/api/dashboard", `/dashboard/${RUN}`, `/api/dashboard/${RUN}`]) {
    for (const wrong of ["", "Bearer", `Bearer ${TOKEN}x`, TOKEN, basic(TOKEN), basic("me:")])
      expect((await get(path, wrong)).status, `${path} ${wrong}`).toBe(401);
    for (const right of [`bearer ${TOKEN}`, basic(`me:${TOKEN}`), basic(`:${TOKEN}`)])
      expect((await get(path, right)).status, `${path} ${right}`).toBe(200);
    expect((await get(path, undefined, "POST")).status).toBe(404);
    env.BUGTEAM_DASHBOARD_TOKEN = " ";
    expect((await get(path)).status).toBe(404);
    env.BUGTEAM_DASHBOARD_TOKEN = TOKEN;
  }
  for (const [id, status] of Object.entries({ none: 404, "%00": 404, "'%20or%20''='": 404, "%zz": 400, future: 200 }))
    expect((await get(`/dashboard/runs/${id}`)).status, id).toBe(status);
});

test("the data tells waits, failures, runs, who paid and each persona's rates", async () => {
  const { inFlight, failures, runs, spend, personas } = await overview();
  expect(inFlight).toMatchObject({
    total: 2,
    jobs: [
      { state: "running", waitedSeconds: 300 },
      { pull: HOSTILE, ranSeconds: null },
    ],
  });
  expect(failures).toMatchObject([{ pull: "acme/shop#4", error: HOSTILE }]);
  expect(runs).toMatchObject([
    { costUsd: null, outcome: { loops: 2, open: 4, fixed: 1, proven: 1 } },
    { id: "future", outcome: null },
    { source: "app", costUsd: 0.5 },
  ]);
  expect(spend).toHaveLength(30);
  expect(spend.filter((day) => day.appUsd > 0)).toMatchObject([
    { appUsd: 0.75, appUnpricedTokens: 900, workflowUsd: 2, workflowUnpricedRuns: 1 },
  ]);
  expect(personas[0]).toEqual({
    name: "correctness",
    findings: 6,
    fixed: 1,
    dismissed: 0,
    fixedRate: 1 / 6,
    dismissedRate: 0,
  });
  expect(personas).toContainEqual(expect.objectContaining({ name: HOSTILE, findings: 1, dismissedRate: 1 }));
  expect(await (await get(`/api/dashboard/${RUN}`)).json()).toMatchObject({ report: { loops: RICH.loops } });
});

test("each merge within the retention period counts once, by persona and by whether a test showed it", async () => {
  expect((await overview()).outcomes).toMatchObject({
    pullRequests: 2,
    findings: { total: 6, fixed: 2, dismissed: 1, ignored: 1, unknown: 1, fixedShare: 0.5 },
    byPersona: [
      { persona: "security", fixedShare: 2 / 3 },
      { persona: HOSTILE, ignored: 1 },
    ],
    shownByTest: { total: 1, fixedShare: 1 },
    cost: { usd: 3, incomplete: 1, perFixedFindingUsd: 1.5 },
  });
});

function expectPages(home: string, run: string) {
  for (const text of [
    'href="https://github.com/acme/shop/pull/7"',
    "for 3 days",
    "<code>/bugteam review</code>",
    "50% were fixed before the merge (2 of 4).",
    "cost at least $3.00",
    "leave out 1 of unknown outcome, 1 withdrawn",
    "5 min",
    "App: $0.75 and 900 tokens of unknown price",
    "Workflows: $2.00 and 1 run of unknown price",
    "17% (1)",
    `href="dashboard/${RUN}"`,
    '<rect class="workflow"',
  ])
    expect(home).toContain(text);
  expect(home.match(/<h2>\w+/g)?.slice(0, 2)).toEqual(["<h2>Blocked", "<h2>Spend"]);
  expect(run).toContain("Its test fails before and passes after.");
  for (const markup of [home, run]) {
    expect(markup).toContain("img src=x");
    for (const raw of ["<img", "<script", "\u202e"]) expect(markup).not.toContain(raw);
  }
}

test("the pages show it, with hostile text as text", async () => {
  expectPages(await (await get("/dashboard")).text(), await (await get(`/dashboard/${RUN}`)).text());
});

test.runIf(spawnSync("which", ["chromium"]).status === 0)(
  "Chromium builds the same pages, and their policy blocks nothing of theirs",
  async () => {
    const load = async (path: string) => {
      const home = scratch();
      const flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--enable-logging=stderr",
        "--dump-dom",
      ];
      const offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
      const url = `http://me:${encodeURIComponent(TOKEN)}@${address}${path}`;
      const { stdout, stderr } = await promisify(execFile)(
        "chromium",
        [...flags, offline, `--user-data-dir=${home}`, url],
        { env: cleanEnv(home) },
      );
      expect(stderr).not.toMatch(/Content.Security.Policy|:CONSOLE/i);
      return stdout;
    };
    expectPages(await load("/dashboard"), await load(`/dashboard/${RUN}`));
  },
  120_000,
);

test.runIf(spawnSync("which", ["chromium"]).status === 0)(
  "on a phone and on a desktop, nothing lies off screen or scrolls sideways",
  async () => {
    const browser = await openBrowser(`Bearer ${TOKEN}`, cleanEnv(scratch()));
    try {
      for (const width of [390, 1280]) {
        await browser.visit(`http://${address}/dashboard`, width);
        expect(await browser.evaluate("document.querySelectorAll('.blocked > li, svg g').length")).toBe(31);
        expect(await browser.overflowing(), `${width} pixels`).toEqual([]);
      }
    } finally {
      await browser.close();
    }
  },
  120_000,
);

test("a long queue is cut, and counted", async () => {
  for (let number = 0; number < 100; number++) await addJob(`acme/busy#${number}`, "waiting");
  expect(await (await get("/dashboard")).text()).toContain("the oldest 100 of 102 jobs");
});
