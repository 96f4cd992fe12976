import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { afterwards } from "../support/afterwards.ts";
import { emptyData, until } from "../support/app.ts";
import { hosted } from "../support/hosted.ts";
import { BUILD, type Env, ROOT, startNode } from "../support/process.ts";
import { cleanEnv, scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";
import { installed } from "./setup.ts";

async function listening(handler?: Parameters<typeof createServer>[1]) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { server, port: (server.address() as AddressInfo).port };
}

/** A folder in which bugteam and probot are installed, with GitHub named as Probot names it. */
async function user(files: Record<string, string> = {}) {
  const [site, model] = await Promise.all([hosted(shop()), team()]);
  const app = site.github.createApp();
  const installation = app.install("acme");
  const { server, port } = await listening();
  server.close();
  const url = `http://127.0.0.1:${port}`;
  app.webhookUrl = `${url}/api/github/webhooks`;
  const directory = scratch();
  const opened = { ...site.pull.event("pull_request", "opened"), installation: { id: installation.id } };
  writeFiles(directory, { "node_modules/.keep": "", "opened.json": JSON.stringify(opened), ...files });
  symlinkSync(BUILD, join(directory, "node_modules/bugteam"));
  symlinkSync(join(ROOT, "node_modules/probot"), join(directory, "node_modules/probot"));
  const settings = {
    ...app.env,
    ...model.env(),
    GHE_HOST: new URL(site.env.GITHUB_SERVER_URL).host,
    GHE_PROTOCOL: "http",
    HOST: "127.0.0.1",
    PORT: String(port),
    BUGTEAM_DATA_DIR: await emptyData(),
  };
  function start(args: string[], env: Env = settings) {
    const started = startNode(args, directory, { ...cleanEnv(directory), TMPDIR: scratch(), ...env });
    afterwards(async () => {
      started.kill("SIGKILL");
      await started;
    });
    return started;
  }
  const healthy = () =>
    until(() =>
      fetch(`${url}/healthz`).then(
        ({ ok }) => ok,
        () => false,
      ),
    );
  return { ...site, app, directory, settings, start, healthy };
}

const PROBOT = "node_modules/probot/bin/probot.js";
const MIDDLEWARE = `import { createServer } from "node:http";
import { createNodeMiddleware, createProbot } from "probot";
import app from "bugteam/app";
const middleware = await createNodeMiddleware(app, { probot: createProbot() });
createServer((request, response) => middleware(request, response, () => response.end())).listen(process.env.PORT, process.env.HOST);`;

test.each([
  ["probot run", [PROBOT, "run", "bugteam/app"]],
  ["createNodeMiddleware", ["server.mjs"]],
  ["bugteam serve", ["node_modules/bugteam/dist/cli.js", "serve"]],
])(
  "under %s, a delivery that was answered outlives a kill, and a failed write is not repeated blindly",
  async (name, args) => {
    const { github, pull, app, directory, settings, start, healthy } = await user({ "server.mjs": MIDDLEWARE });
    const hasDotEnv = name !== "createNodeMiddleware";
    writeFiles(directory, {
      ".env": Object.entries(settings)
        .map(([key, value]) => `${key}="${value}"\r\n`)
        .join(""),
    });
    const first = start(args, hasDotEnv ? {} : settings);
    await healthy();
    github.fault({ match: ({ path }) => path.endsWith("/reviews"), status: 502, when: "after" });

    expect([200, 202]).toContain((await app.deliver("pull_request", pull.event("pull_request", "synchronize"))).status);
    first.kill("SIGKILL");
    await first;
    app.deliveries.length = 0;
    start(args, hasDotEnv ? {} : settings);

    await until(() => pull.repo.checkRuns.at(-1)?.conclusion);
    expect(pull.reviews.map(({ user }) => user.login)).toEqual([app.login]);
  },
);

test("probot.receive resolves when the review is posted, with Probot's own credentials, and leaves nothing running", async () => {
  const { pull, env, settings, start } = await user({
    "receive.mjs": `import { readFileSync } from "node:fs";
import { Probot } from "probot";
import app from "bugteam/app";
const probot = new Probot(JSON.parse(process.argv[2]));
await probot.load(app);
for (const id of ["1", "1"]) await probot.receive({ id, name: "pull_request", payload: JSON.parse(readFileSync("opened.json")) });`,
  });
  const { APP_ID: appId, PRIVATE_KEY: privateKey, WEBHOOK_SECRET, GHE_HOST, ...rest } = settings;
  const { status, stderr } = await start(
    ["receive.mjs", JSON.stringify({ appId, privateKey, baseUrl: env.GITHUB_API_URL })],
    rest,
  );
  expect([status, pull.reviews.length], stderr).toEqual([0, 1]);
});

test("probot run refuses to serve with Probot's default webhook secret", async () => {
  const { settings, start } = await user();
  const { status, stderr } = await start([PROBOT, "run", "bugteam/app"], { ...settings, WEBHOOK_SECRET: undefined });
  expect([status, stderr]).toEqual([1, expect.stringContaining("Set WEBHOOK_SECRET")]);
});

test("deliveries come through WEBHOOK_PROXY_URL", async () => {
  const listeners: ServerResponse[] = [];
  const { server: relay, port } = await listening(async (request, response) => {
    if (request.method === "GET") {
      listeners.push(response.writeHead(200, { "content-type": "text/event-stream" }));
      return void response.write("event: ready\ndata: {}\n\n");
    }
    const event = { ...request.headers, connection: "close", body: JSON.parse(await text(request)), query: {} };
    for (const listener of listeners) listener.write(`data: ${JSON.stringify(event)}\n\n`);
    response.end();
  });
  onTestFinished(() => void relay.close().closeAllConnections());
  const WEBHOOK_PROXY_URL = `http://127.0.0.1:${port}/channel`;
  const { app, repo, announce, server } = await installed({ env: { WEBHOOK_PROXY_URL } });
  app.webhookUrl = WEBHOOK_PROXY_URL;

  await announce("opened");

  expect(await until(() => repo.checkRuns[0]?.conclusion)).toBe("failure");
  expect((await server.stop()).status).toBe(0);
});

test('"Re-run all checks" audits afresh, and neither labels nor the forks\' workflow cost an audit', async () => {
  const forks = readFileSync(join(ROOT, "workflows/bugteam-forks.yml"), "utf8");
  const { app, pull, announce, server } = await installed({ base: { ".github/workflows/bugteam-forks.yml": forks } });
  for (const action of ["opened", "labeled", "labeled"]) await announce(action);
  await server.idle();
  expect(pull.reviews).toHaveLength(1);
  for (const action of ["completed", "rerequested"])
    await app.deliver("check_suite", pull.event("check_suite", action));
  await server.idle();
  expect(pull.reviews).toHaveLength(2);
});
