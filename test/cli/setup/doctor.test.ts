import { expect, test } from "vitest";
import type { CheckResult } from "../../../src/cli/setup/result.ts";
import { ci, manifest } from "../../gate/ci/workflow.ts";
import { afterwards } from "../../support/afterwards.ts";
import { hosted } from "../../support/hosted.ts";
import { type Script, startModel } from "../../support/model/index.ts";
import { bugteam, type Env } from "../../support/process.ts";
import { Project } from "../../support/project.ts";

const CONFIG = ".github/bugteam.yml";
const READY = { submit: { ready: true } };
const project = (config: string) =>
  Project.with({ [CONFIG]: config, "a.test.js": 'require("node:test")("a", () => {});' }, { "a.txt": "a\n" });

async function modelThat(script: Script, options = {}) {
  const model = await startModel(script, options);
  afterwards(() => model.close());
  return model;
}

async function doctor(where: Project, env: Env = {}, ...flags: string[]) {
  const run = await bugteam(where, ["doctor", "--format", "json", ...flags], {
    GITHUB_REPOSITORY: "acme/shop",
    ...env,
  });
  const checks: CheckResult[] = JSON.parse(run.stdout).checks;
  expect(checks.filter(({ status, remedy }) => status !== "ok" && !remedy)).toEqual([]);
  // Whether bubblewrap works depends on the machine.
  const names = (wanted: string) =>
    checks.filter(({ status, name }) => status === wanted && name !== "sandbox").map(({ name }) => name);
  return { ...run, failed: names("fail"), warned: names("warn") };
}

test("passes a sound set-up, takes each model through two steps, and leaves no trace", async () => {
  const models = "models: { cheap: anthropic/claude-haiku-4-5, validator: anthropic/claude-haiku-4-5 }";
  const shop = project(`gate: { commands: ["cp a.txt copy.txt && node --test a.test.js"] }\n${models}\n`);
  const [{ github, env }, model] = await Promise.all([hosted(shop), modelThat(() => READY)]);
  await bugteam(shop, ["init", "--action", "acme/tools@v1"], env);

  const run = await doctor(shop, { ...env, ...model.env() });

  expect(run, run.stdout).toMatchObject({ status: 0, failed: [], warned: [] });
  expect(
    model.calls
      .filter(({ step }) => step === 1)
      .map((call) => call.model)
      .sort(),
  ).toEqual(["claude-haiku-4-5", "claude-sonnet-4-6"]);
  expect(github.requests.filter(({ write }) => write).map(({ status }) => status)).toEqual([422, 422, 422, 422]);
  expect(shop.git("status", "--porcelain")).toBe("?? .github/workflows/");
  expect(shop.git("worktree", "list").split("\n")).toHaveLength(1);
});

test("reports every fault in one run, and names each missing permission", async () => {
  const shop = project(
    'gate: { commands: ["exit 3"] }\nmodels: { cheap: anthropic/claude-haiku-4-5, strong: openai/gpt-5 }\n',
  );
  const { github, env } = await hosted(shop);
  const model = await modelThat((call) => (call.model.includes("haiku") ? { text: "Ready!" } : READY));
  await bugteam(shop, ["init"]);
  shop.write({ ".github/bugteam/personas/mine.md": "---\ntier: [\n---\nLook.\n" });
  const GITHUB_TOKEN = github.token({ permissions: { contents: "read" } });

  const run = await doctor(shop, { ...env, ...model.env(), GITHUB_TOKEN });

  expect(run, run.stdout).toMatchObject({
    status: 2,
    failed: ["personas", "workflow", "model", "model", "token contents", "token pull-requests", "gate"],
    warned: ["token checks", "token issues"],
  });
  for (const words of ["placeholder", "can call tools", "models.strong", "pull-requests: write", "App's", "status 3"])
    expect(run.stdout).toContain(words);
});

test("goes on past a broken configuration, a wrong key and a wrong token, and prints neither", async () => {
  const shop = project("gaet: {}\n");
  const [{ env }, model] = await Promise.all([hosted(shop), modelThat(() => READY)]);
  const wrong = { BUGTEAM_MODEL_KEY: "wrong-secret-key-1", GITHUB_TOKEN: "wrong-secret-token-2" };
  const run = await doctor(shop, { ...env, ...model.env(), ...wrong });
  expect(run).toMatchObject({ status: 2, failed: ["configuration", "model", "token"], warned: ["workflow", "gate"] });
  expect(run.stdout + run.stderr).not.toContain("wrong-secret");
});

test("with no model or token it warns and contacts nothing, and --no-gate skips the gate", async () => {
  const shop = project('gate: { commands: ["exit 3"], sandbox: "off" }\n');
  const [{ github }, model] = await Promise.all([hosted(shop), modelThat(() => READY)]);
  const env = { ...github.env, ...model.env(), BUGTEAM_MODEL: "", GITHUB_REPOSITORY: "acme/shop" };
  const { status, stdout } = await bugteam(shop, ["doctor", "--no-gate"], env);
  expect(stdout.match(/(?<=^warn +)\w+/gm)).toEqual(["workflow", "model", "token", "sandbox", "gate"]);
  expect([status, github.requests, model.calls]).toEqual([0, [], []]);
});

test("reports a folder that is no checkout, and a missing git", async () => {
  const folder = new Project();
  expect(await doctor(folder)).toMatchObject({ status: 2, failed: ["repository"] });
  expect(await doctor(folder, { PATH: folder.dir })).toMatchObject({ status: 2, failed: ["git", "repository"] });
});

test("fails a model that breaks after its first tool call", async () => {
  const model = await modelThat(({ step }) =>
    step === 0 ? { calls: [["ping", { text: "hello" }]] } : { status: 400 },
  );
  expect((await doctor(project(""), model.env("compatible"), "--no-gate")).failed).toEqual(["model"]);
});

test.each([
  [{ cutsAt: 4096 }, "fail", /window of 4,096 tokens.*OLLAMA_CONTEXT_LENGTH/],
  [
    { pages: { "/compatible/api/ps": { models: [{ name: "team/coder:7b", context_length: 32_768 }] } } },
    "warn",
    /contextTokens: 20000/,
  ],
  [
    { pages: { "/compatible/v1/models": { data: [{ id: "team/coder:7b", max_model_len: 131_072 }] } } },
    "ok",
    /131,072/,
  ],
  [{}, "ok", /no sign of cutting/],
])("finds a local model's window, with %j", async (options, status, words) => {
  const { stdout } = await doctor(project(""), (await modelThat(() => READY, options)).env("compatible"), "--no-gate");
  const check = JSON.parse(stdout).checks.find(({ name }) => name === "window");
  expect([check.status, `${check.message} ${check.remedy}`]).toEqual([status, expect.stringMatching(words)]);
});

test.each([
  [/bubblewrap/g, {}, "sets up no sandbox"],
  [/environment: bugteam/g, {}, "has no environment"],
  [/^$/g, { GHE_HOST: "github.example.com" }, "queue: max"],
])("warns of a workflow without %s, under %o", async (removed, env, warning) => {
  const shop = project("");
  await bugteam(shop, ["init", "--app", "--action", "acme/tools@v1"]);
  const path = ".github/workflows/bugteam-app.yml";
  shop.write({ [path]: shop.read(path).replace(removed, "") });
  const { warned, stdout } = await doctor(shop, env);
  expect([warned, stdout]).toEqual([expect.arrayContaining(["workflow"]), expect.stringContaining(warning)]);
});

test("shows the plan without running it, as text and as JSON", async () => {
  const more = { env: { SALT: "plain" }, services: { db: { image: "postgres:16", ports: ["5432:5432"] } } };
  const shop = Project.with({ "package.json": manifest({ unit: "jest" }), ...ci(["sudo true", "npm run unit"], more) });

  const { stdout } = await bugteam(shop, ["doctor", "--no-gate"]);
  expect(stdout).toContain("  check   npm run unit  (from .github/workflows/ci.yml:14; with SALT)\n");
  expect(stdout).toMatch(/Service db: postgres:16 on port 5432 .*ci\.yml:8\)\nLeft out.*\n +`sudo true` needs root/);

  const { plan } = JSON.parse((await bugteam(shop, ["doctor", "--no-gate", "--format", "json"])).stdout);
  expect(plan).toMatchObject({ projects: [{ checks: [{ command: "npm run unit" }] }], services: [{ ports: [5432] }] });
});

test.each([
  ["write", "ok"],
  ["read", "warn"],
])("a personal token that may %s statuses is asked for no checks: %s", async (statuses, status) => {
  const shop = project("");
  const { github, env } = await hosted(shop);
  const GITHUB_TOKEN = github.token({ login: "author", permissions: { contents: "write", statuses } });
  const { stdout } = await doctor(shop, { ...env, GITHUB_TOKEN }, "--no-gate");
  expect(JSON.parse(stdout).checks).toContainEqual(expect.objectContaining({ name: "token statuses", status }));
  expect(stdout).not.toContain("checks: write");
});

test("shows the branch rules that bear on Bugteam, and warns if they leave no merge method", async () => {
  const shop = project("{}\n");
  const { env, repo } = await hosted(shop);
  repo.rulesets.push({ branch: "main", signatures: true, mergeMethods: ["squash"] });
  expect((await doctor(shop, env, "--no-gate")).stdout).toMatch(/fixes are signed.*only squash.*method ..squash/);
  repo.mergeMethods = ["merge"];
  expect((await doctor(shop, env, "--no-gate")).warned).toContain("branch rules");
});

test("warns when GitHub fails to give the branch rules", async () => {
  const shop = project("{}\n");
  const { env, github } = await hosted(shop);
  github.fault({ match: ({ path }) => path.includes("/rules/"), status: 502, times: Infinity });
  expect((await doctor(shop, env, "--no-gate")).warned).toContain("branch rules");
});
