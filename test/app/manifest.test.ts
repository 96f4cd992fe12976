import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { afterwards } from "../support/afterwards.ts";
import { until } from "../support/app.ts";
import { testGitHub } from "../support/hosted.ts";
import { BUILD, type Env, startNode } from "../support/process.ts";
import { cleanEnv, scratch } from "../support/project.ts";

const PUBLIC = "https://bugteam.example";
const visit = (url: string | URL) => fetch(url, { redirect: "manual" });

async function unregistered(env: Env = {}) {
  const [github, dir] = [await testGitHub(), scratch()];
  const settings = { ...github.env, HOST: "127.0.0.1", PORT: "0", BUGTEAM_DATA_DIR: join(dir, "data"), ...env };
  const finished = startNode([`${BUILD}/dist/cli.js`, "serve"], dir, { ...cleanEnv(dir), ...settings });
  afterwards(async () => {
    finished.child.kill("SIGKILL");
    await finished;
  });
  let log = "";
  finished.child.stderr?.on("data", (text: string) => {
    log += text;
  });
  const start = await until(() => /"(http:[^"]+\/register\/\w+)"/.exec(log)?.[1], "the address to register at");
  return { github, start, origin: new URL(start).origin, file: join(dir, "data", "app.json"), log: () => log };
}

async function formAt(url: string) {
  const markup = await (await visit(url)).text();
  const read = (pattern: RegExp) =>
    pattern.exec(markup)?.[1]?.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code))) ?? "";
  return { markup, action: read(/ action="([^"]*)"/), manifest: read(/name="manifest" value="([^"]*)"/) };
}

test("registers for an organisation, keeps the credentials to itself, and goes on to serve", async () => {
  const { github, start, origin, file, log } = await unregistered({ BUGTEAM_PUBLIC_URL: PUBLIC });
  expect((await visit(`${origin}/healthz`)).status).toBe(200);
  for (const url of [origin, `${origin}/register/`, `${start}0`]) expect((await visit(url)).status).toBe(404);

  const { action, manifest } = await formAt(`${start}?organisation=acme`);
  expect(action).toContain(`${github.env.GITHUB_SERVER_URL}/organizations/acme/settings/apps/new?state=`);
  expect(JSON.parse(manifest)).toMatchObject({
    public: false,
    hook_attributes: { url: `${PUBLIC}/api/github/webhooks` },
  });
  const sent = await fetch(action, { method: "POST", body: new URLSearchParams({ manifest }), redirect: "manual" });
  const back = sent.headers.get("location") ?? "";
  expect(new URL(back).origin).toBe(origin);
  for (const [name, value, status] of [
    ["state", "", 403],
    ["state", "other", 403],
    ["code", "../app", 400],
    ["code", "stale", 502],
  ] as const) {
    const wrong = new URL(back);
    wrong.searchParams.set(name, value);
    expect((await visit(wrong)).status, `${name}=${value}`).toBe(status);
  }
  expect(existsSync(file)).toBe(false);

  const done = await visit(back);
  expect(done.headers.get("location")).toBe(`${github.env.GITHUB_SERVER_URL}/github-apps/bugteam/installations/new`);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  await until(() => log().includes('"listening"'), "the App to serve");
  expect(await (await visit(`${origin}/healthz`)).json()).toEqual({ status: "ok" });
  for (const url of [start, back]) expect((await visit(url)).status).toBe(404);
  const { privateKey, webhookSecret } = JSON.parse(readFileSync(file, "utf8"));
  const shown = log() + (await done.text());
  for (const secret of [privateKey.split("\n")[1], webhookSecret]) expect(shown).not.toContain(secret);
});

test("asks for the public address, refuses bad answers, and offers a person's own account", async () => {
  const { github, start } = await unregistered();
  for (const query of ["", "?organisation=&url=javascript:1", `?organisation="><b>&url=${PUBLIC}`]) {
    const { markup, manifest } = await formAt(start + query);
    expect(markup).toContain('name="url"');
    expect(markup).not.toContain("<b>");
    expect(manifest).toBe("");
  }
  const { action, manifest } = await formAt(`${start}?organisation=&url=${PUBLIC}/`);
  expect(action).toContain(`${github.env.GITHUB_SERVER_URL}/settings/apps/new?state=`);
  expect(JSON.parse(manifest).hook_attributes.url).toBe(`${PUBLIC}/api/github/webhooks`);
});

test("from a laptop, it refuses localhost, says what to enter, and takes a relay", async () => {
  const { start } = await unregistered({ BUGTEAM_PUBLIC_URL: "http://localhost:3000" });
  for (const query of ["", "?organisation=", "?organisation=&url=http://127.0.0.1:3000"]) {
    const { markup, manifest } = await formAt(start + query);
    expect([markup, manifest]).toEqual([expect.stringMatching(/GitHub cannot reach[\s\S]*smee\.io\/new/), ""]);
  }
  const { action, manifest } = await formAt(`${start}?organisation=&url=https://smee.io/channel`);
  expect(JSON.parse(manifest).hook_attributes.url).toBe("https://smee.io/channel");
  const sent = await fetch(action, { method: "POST", body: new URLSearchParams({ manifest }), redirect: "manual" });
  expect(sent.status).toBe(302);
});
