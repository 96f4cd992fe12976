import { expect, test } from "vitest";
import { stringify } from "yaml";
import { CI, ci, commands, expression, job, manifest, planFor, workflow } from "./workflow.ts";

const SCRIPTS = { test: "jest --ci", "test:ci": "jest", "test:e2e": "playwright test", generate: "node g.js" };
const APP = { "package.json": manifest(SCRIPTS, { dependencies: { jest: "1" } }), "package-lock.json": "{}" };

test("sorts a job's steps, names each line's place, and keeps the guess as the last resort", async () => {
  const text = `on: [push]
env: { SALT: plain }
jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - run: npm ci --legacy-peer-deps
      - run: |
          cp .env.example .env
          echo "PORT=81" >> $GITHUB_ENV
          npm run generate
      - run: npm run test:ci
`;
  const { root } = await planFor({ ...APP, [CI]: text });
  expect(root.setup).toMatchObject([
    { command: "npm ci --legacy-peer-deps --no-audit --no-fund", source: `${CI}:7` },
    { command: "cp .env.example .env", source: `${CI}:9`, isOptional: true },
  ]);
  expect(root.setup[0].fallbacks[0]).toBe("npm ci --no-audit --no-fund");
  expect(root.build).toMatchObject([{ command: "npm run generate", source: `${CI}:11` }]);
  expect(root.checks).toEqual([{ command: "npm run test:ci", source: `${CI}:12`, env: { SALT: "plain", PORT: "81" } }]);
  expect(commands(root.alternatives.at(-1).checks)).toEqual(["npm test"]);
});

test("takes the main suite among variants, and says what it left out", async () => {
  const jobs = {
    windows: job(["npm run test:ci -- --win"], { "runs-on": "windows-latest" }),
    soak: job(["npm run test:ci -- soak"]),
    browser: job(["npm run test:e2e"]),
    ship: job(["npm test", "npm publish"], { environment: "production" }),
    main: job(["sudo apt-get install libvips", "npm run test:ci", "npm run test:e2e", "npx codecov"]),
  };
  const nightly = workflow({ test: job(["npm test"]) }, { on: { schedule: [{ cron: "0 0 * * *" }] } });
  const tree = { ...APP, [CI]: workflow(jobs), ".github/workflows/a.yml": nightly, ".github/workflows/b.yml": "on: [" };
  const { root, leftOut } = await planFor(tree);
  expect(commands(root.checks)).toEqual(["npm run test:ci"]);
  expect(leftOut.join("\n")).toMatch(
    /b\.yml is not a valid workflow[\s\S]*libvips` needs root \(.*ci\.yml:\d+\)[\s\S]*codecov` uploads[\s\S]*e2e` is not the main suite[\s\S]*job soak/,
  );
});

test("joins the jobs and matrix rows that each run a part of the suite", async () => {
  const scripts = { "test:app": "jest app", "test:shared": "jest shared", "test:server": "jest server" };
  const jobs = {
    front: job([`npm run test:${expression("matrix.part")}`], { strategy: { matrix: { part: ["app", "shared"] } } }),
    back: job([`npm run test:server -- --shard=${expression("matrix.n")}/2`], { strategy: { matrix: { n: [1, 2] } } }),
  };
  const { root } = await planFor({ "package.json": manifest(scripts), [CI]: workflow(jobs) });
  expect(commands(root.checks)).toEqual(["npm run test:app", "npm run test:shared", "npm run test:server"]);
});

test("chooses the matrix row that needs no root, and installs Python's packages into .venv", async () => {
  const steps = [
    { if: "matrix.db == 'postgres'", run: "sudo systemctl start postgresql" },
    "python -m pip install --upgrade pip\npip install -r requirements.txt\npip install apprise mysqlclient",
    { run: "coverage run manage.py test", env: { DB: expression("matrix.db") } },
  ];
  const tree = { "manage.py": "", "requirements.txt": "django", "shop/tests.py": "" };
  const { root } = await planFor({ ...tree, ...ci(steps, { strategy: { matrix: { db: ["postgres", "file"] } } }) });
  expect(root.setup).toMatchObject([
    { command: "python3 -m venv .venv && .venv/bin/python -m pip install --quiet -r requirements.txt" },
    { command: ".venv/bin/python -m pip install --quiet apprise mysqlclient", isOptional: true },
  ]);
  expect(root.setup[0].fallbacks.at(-1)).toContain("--system-site-packages");
  expect(root.checks).toMatchObject([{ command: ".venv/bin/python manage.py test", env: { DB: "file" } }]);
});

test("takes no secret, and no step that needs one", async () => {
  const secret = expression("secrets.KEY");
  const steps = [`echo ${secret} > key.txt`, 'npm run generate -- "$KEY"', "npm run test:ci"];
  const plan = await planFor({ ...APP, ...ci(steps, { env: { KEY: secret, URL: `a://${secret}@b`, A: "1" } }) });
  expect([plan.root.setup.length, plan.root.build, plan.root.checks[0].env]).toEqual([1, [], { A: "1" }]);
  expect(plan.leftOut.map((sentence) => sentence.replace(/ \(.*/, ""))).toEqual([
    "`echo … > key.txt` needs a secret",
    '`npm run generate -- "$KEY"` needs a secret',
    "The variable KEY holds a secret",
    "The variable URL holds a secret",
  ]);
});

test("follows local actions and called workflows, with their inputs", async () => {
  const run = { run: `npm run ${expression("inputs.script")}`, shell: "bash" };
  const action = { inputs: { script: { default: "generate" } }, runs: { using: "composite", steps: [run] } };
  const on = { workflow_call: { inputs: { script: { type: "string" } } } };
  const { root } = await planFor({
    ...APP,
    [CI]: workflow({ test: { uses: "./.github/workflows/called.yml", with: { script: "test:ci" } } }),
    ".github/workflows/called.yml": workflow({ test: job([{ uses: "./.github/prepare" }, run]) }, { on }),
    ".github/prepare/action.yml": stringify(action),
  });
  expect(root.build).toMatchObject([{ command: "npm run generate", source: ".github/prepare/action.yml:7" }]);
  expect(commands(root.checks)).toEqual(["npm run test:ci"]);
});

test("reads the base's workflows alone, and drops a step whose script is gone", async () => {
  const base = { ...APP, ...ci(["npm run generate", "npm run test:ci"]) };
  const head = { ...ci(["npm test -- --passWithNoTests"]), "package.json": manifest({ "test:ci": "jest" }) };
  const { root, leftOut } = await planFor(head, {}, base);
  expect([root.build, commands(root.checks)]).toEqual([[], ["npm run test:ci"]]);
  expect(leftOut).toEqual([expect.stringContaining("needs the script generate, which is not there")]);
});

test("lists services, which a job in a container reaches on localhost", async () => {
  const more = {
    container: "node:22",
    services: { db: { image: "postgres:16" }, cache: { image: "redis", ports: ["6379/tcp"] } },
    env: { URL: "postgres://me:db@db:5432/db", REDIS_HOST: "cache", NAME: "db" },
  };
  const { root, services } = await planFor({ ...APP, ...ci(["npm test"], more) });
  expect(services.map(({ image, ports }) => `${image} ${ports}`)).toEqual(["postgres:16 5432", "redis 6379"]);
  expect(root.checks[0].env).toEqual({
    URL: "postgres://me:db@localhost:5432/db",
    REDIS_HOST: "localhost",
    NAME: "db",
  });
});

test("adds a project for a folder that only CI shows, and keeps global installs out of the machine", async () => {
  const steps = ["npm install -g bats pnpm", "make test"];
  const tree = {
    "tool/Makefile": "test:\n\tbats .\n",
    ...ci(steps, { defaults: { run: { "working-directory": "tool" } } }),
  };
  const project = (await planFor(tree)).inFolder("tool/");
  expect(commands(project.setup)).toEqual([
    'cd ./tool && npm install --prefix "$BUGTEAM_TOOLS" --no-audit --no-fund bats',
  ]);
  expect(commands(project.checks)).toEqual(["cd ./tool && make test"]);
});

test("keeps a guessed linter that the test job does not run", async () => {
  const tree = { "package.json": manifest({ ...SCRIPTS, lint: "node lint.js" }), ...ci(["npm run test:ci"]) };
  expect(commands((await planFor(tree)).root.checks)).toEqual(["npm run lint", "npm run test:ci"]);
});

const WITH_SERVER = {
  "package.json": manifest({ ...SCRIPTS, "services:up": "node up.js" }),
  ...ci(["npm run services:up", "npm run generate", "npm run test:ci"], { env: { A: "ci", B: "ci" } }),
};

test("settings win, and get only CI's variables and a build to fall back on", async () => {
  const settings = { setup: "npm run services:up", commands: ["npm test"], variables: { B: "mine" } };
  const { root } = await planFor(WITH_SERVER, settings);
  expect([commands(root.setup), root.build]).toEqual([["npm run services:up"], []]);
  expect(root.checks).toMatchObject([{ command: "npm test", env: { A: "ci", B: "mine" } }]);
  expect(commands(root.alternatives[0].build)).toEqual(["npm run generate"]);
});

test("starts no server that a configured command starts", async () => {
  const { root } = await planFor(WITH_SERVER, { commands: ["npm run services:up && npm test"] });
  expect(root.setup).toEqual([]);
});

test.each([
  [{ commands: [] }, []],
  [{ learnFromCi: false }, ["npm test"]],
])("learns nothing with %j", async (settings, checks) => {
  const { projects } = await planFor(WITH_SERVER, settings);
  expect(commands(projects.flatMap((project) => [...project.setup, ...project.build, ...project.checks]))).toEqual(
    checks,
  );
});

const WORKSPACE = {
  "package.json": manifest({ generate: "node g.js" }, { workspaces: ["packages/*"] }),
  "packages/core/package.json": manifest({ build: "tsc" }, { name: "core", main: "dist/a.js" }),
  "packages/site/package.json": manifest({ build: "next build" }, { name: "site" }),
  "packages/web/package.json": manifest({ specs: "jest" }, { name: "web", dependencies: { core: "*" } }),
  "packages/db/package.json": manifest({ specs: "docker compose up -d && jest" }, { name: "db" }),
};

test("spreads a workspace's commands over its members, which keep sharing one install", async () => {
  const everywhere = (script) => `npm run ${script} --workspaces --if-present`;
  const plan = await planFor({
    ...WORKSPACE,
    ...ci(["npm install --force", everywhere("build"), everywhere("specs")]),
  });
  const ofEach = (part) => plan.projects.flatMap((project) => project[part]);
  expect(ofEach("build")).toMatchObject([{ command: expect.stringContaining("core"), source: `${CI}:7` }]);
  expect(ofEach("checks")).toMatchObject([{ command: expect.stringContaining("web"), source: `${CI}:8` }]);
  expect([...new Set(commands(ofEach("setup")))]).toEqual([expect.stringContaining("--force")]);
  expect(plan.leftOut).toEqual([expect.stringContaining("packages/db && npm run specs` needs Docker")]);
});

test("code that is generated at a workspace's root is made before a member's tests, and after any change", async () => {
  const plan = await planFor({ ...WORKSPACE, ...ci(["npm run generate", "npm --prefix packages/web run specs"]) });
  expect(commands(plan.root.build)).toEqual(["npm run generate"]);
  expect(plan.inFolder("packages/web/").dependsOn).toContain(plan.root.name);
  expect(plan.root.dependsOn).toContain("db");
});

test("prefers detected tests, with CI's variables, to tests inside a shell condition", async () => {
  const block = 'if [ -n "$A" ]; then\n  go test ./store\nfi';
  const { root } = await planFor({ "go.mod": "module a", ...ci([block], { env: { A: "1" } }) });
  expect(root.checks).toMatchObject([{ command: "go test ./...", env: { A: "1" } }]);
  expect(commands(root.alternatives[0].checks)).toEqual([`bash -e -c '${block}'`]);
});
