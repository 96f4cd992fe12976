import { describe, expect, test } from "vitest";
import { combineLayers } from "../../src/core/config/load.ts";
import { LANGUAGES } from "../../src/gate/languages/index.ts";
import { spreadOverProjects } from "../../src/gate/plan/fan-out.ts";
import { findProjects } from "../../src/gate/plan/find-projects.ts";
import type { PlanLine } from "../../src/gate/plan/project.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { Project } from "../support/project.ts";

type Tree = Record<string, string | object>;

function filesOf(tree: Tree) {
  const read = async (path: string) => (typeof tree[path] === "object" ? JSON.stringify(tree[path]) : tree[path]);
  return { paths: Object.keys(tree), read };
}

/** The projects by name, each with the bare commands of its lines. */
async function plan(tree: Tree, settings: Parameters<typeof findProjects>[1] = {}) {
  const { projects } = await findProjects(filesOf(tree), settings);
  const commands = (lines: PlanLine[] = []) => lines.map(({ command }) => command);
  return Object.fromEntries(
    projects.map((project) => [
      project.name,
      {
        ...project,
        setup: commands(project.setup),
        build: commands(project.build),
        installBuild: commands(project.installBuild),
        checks: commands(project.checks),
        format: project.format?.command,
        lines: project,
      },
    ]),
  );
}

const TESTED = { scripts: { test: "node --test" } };
const CORE = { name: "@shop/core", main: "dist/a.js", scripts: { build: "tsc", test: "jest" } };
const WEB = { name: "web", dependencies: { "@shop/core": "*" }, scripts: { build: "next build", test: "jest" } };
const shop = (root: object = {}, more: Tree = {}): Tree => ({
  "package.json": { workspaces: ["packages/*"], ...root },
  "packages/core/package.json": CORE,
  "packages/core/a.test.js": 'require("./src/a")',
  "packages/web/package.json": WEB,
  ...more,
});
const CORE_BUILD = "cd ./packages/core && npm run build";
const CORE_TEST = "cd ./packages/core && npm test";
const WEB_TEST = "cd ./packages/web && npm test";

describe("a JavaScript workspace", () => {
  test("builds what a sibling loads, and only offers an application's bundle", async () => {
    const projects = await plan(shop({ scripts: { lint: "eslint .", test: "npm test --workspaces" } }));
    expect(Object.keys(projects)).toEqual(["@shop/core", "web", "."]);
    expect(projects).toMatchObject({
      "@shop/core": { build: [CORE_BUILD], checks: [CORE_TEST], dependsOn: [] },
      web: { build: [], checks: [WEB_TEST], dependsOn: ["@shop/core"] },
      ".": { checks: ["npm run lint"], dependsOn: ["@shop/core", "web"] },
    });
    expect(projects.web?.alternatives).toEqual([
      { build: [{ command: "cd ./packages/web && npm run build", source: "packages/web/package.json" }] },
    ]);
  });

  test.each<[string, Tree, string[]]>([
    ["nothing loads it", { "packages/web/package.json": TESTED }, []],
    ["its entry is tracked", { "packages/core/dist/a.js": "" }, []],
    ["it watches", { "packages/core/package.json": { ...CORE, scripts: { build: "tsc -w" } } }, []],
    [
      "only prepare builds",
      { "packages/core/package.json": { ...CORE, scripts: { prepare: "tsc" } } },
      ["cd ./packages/core && npm run prepare"],
    ],
    [
      "a tracked entry loads the output",
      { "packages/core/package.json": { ...CORE, main: "a.js" }, "packages/core/a.js": 'require("./dist/a")' },
      [CORE_BUILD],
    ],
  ])("a member's build where %s", async (_, more, build) => {
    expect((await plan(shop({}, more)))["@shop/core"]?.build).toEqual(build);
  });

  test("a root that builds the members comes before them", async () => {
    const projects = await plan(
      shop({ scripts: { build: "tsc -b" } }, { "packages/core/package.json": { ...CORE, scripts: {} } }),
    );
    expect(Object.keys(projects)[0]).toBe(".");
    expect(projects).toMatchObject({
      ".": { build: ["npm run build"], dependsOn: ["@shop/core", "web"] },
      "@shop/core": { dependsOn: ["."] },
    });
  });

  test.each(["vitest", "node seed.js && npm test -ws", "npm test -ws || true"])("the root keeps %s", async (script) => {
    expect(await plan(shop({ scripts: { test: script } }))).toMatchObject({
      ".": { checks: ["npm test"], dependsOn: ["@shop/core", "web"] },
      web: { checks: [] },
    });
  });

  test("members keep their tests beside a root that tests only itself", async () => {
    const projects = await plan(shop({ scripts: { test: "mocha" } }, { "test/a.js": "" }));
    expect(projects).toMatchObject({ ".": { checks: ["npm test"] }, web: { checks: [WEB_TEST] } });
  });

  test("shares out what the install builds, without git hooks", async () => {
    const scripts = { prepare: "husky && npm run build", build: "npm run build -w @shop/core" };
    expect(await plan(shop({ scripts }, { "packages/web/package.json": TESTED }))).toMatchObject({
      ".": { installBuild: [] },
      "@shop/core": { installBuild: [CORE_BUILD] },
    });
  });

  test("reads pnpm's list, with its exclusions", async () => {
    const tree = shop(
      {},
      { "pnpm-workspace.yaml": "packages: ['packages/**', '!**/core']", "examples/a/package.json": TESTED },
    );
    expect(Object.keys(await plan(tree))).toEqual([".", "web"]);
  });

  test("breaks a cycle at the development dependency", async () => {
    const projects = await plan(shop({}, { "packages/core/package.json": { ...CORE, devDependencies: { web: "*" } } }));
    expect(Object.keys(projects)).toEqual([".", "@shop/core", "web"]);
    expect(projects["@shop/core"]?.dependsOn).toEqual(["web"]);
  });

  test.each<[Tree, string[]]>([
    [{ "packages/web/a.ts": 'import { a } from "@shop/core/sub";' }, ["@shop/core"]],
    [{ "packages/web/src/a.js": 'require("../../core/src/a")' }, ["@shop/core"]],
    [{ "packages/web/tsconfig.json": '{"references": [{"path": "../core"}]}' }, ["@shop/core"]],
    [
      {
        "tsconfig.json": '{"compilerOptions": {"paths": {"~/*": ["packages/*/src"],}}} // all',
        "packages/web/a.ts": 'import "~/core"',
      },
      ["@shop/core"],
    ],
    [{ "packages/web/src/a.js": 'require("./core/a"); require("@shop/core-ui")' }, []],
  ])("what %j imports without declaring it is %j", async (more, dependsOn) => {
    const projects = await plan(shop({}, { "packages/web/package.json": { name: "web", ...TESTED }, ...more }));
    expect(projects.web?.dependsOn).toEqual(dependsOn);
  });
});

test("git's search finds undeclared imports, by name and by path", async () => {
  const checkout = Project.with({
    "package.json": '{"workspaces": ["*"]}',
    "core/package.json": '{"name": "@shop/core"}',
    "util/package.json": '{"name": "util"}',
    "web/package.json": '{"name": "web"}',
    "web/src/a.ts": 'import "@shop/core";\nimport "../../util/a.ts";\n',
    "util/a.ts": 'export const kind = "web";\n',
  });
  const repository = await Repository.open(checkout.dir, checkout.env);
  const { projects } = await findProjects(await repository.tree(checkout.head()), {});
  expect(projects.filter(({ dependsOn }) => dependsOn.length > 0)).toMatchObject([
    { name: "web", dependsOn: ["@shop/core", "util"] },
  ]);
});

describe("turbo and nx", () => {
  const turbo = (build: object, more: Tree = {}) =>
    shop(
      { devDependencies: { turbo: "2" } },
      { "turbo.json": { tasks: { build, test: { dependsOn: ["^build"] } } }, ...more },
    );

  test("builds come from the cache only if it restores their output, and tests never do", async () => {
    const cached = await plan(turbo({ outputs: ["dist/**"] }));
    expect(cached["@shop/core"]?.build).toEqual([
      expect.stringMatching(/turbo run build --filter=@shop\/core --cache-dir=\S+$/),
    ]);
    expect(cached["@shop/core"]?.lines.build[0]?.env).toBeUndefined();
    expect(cached.web?.checks).toEqual([expect.stringMatching(/turbo run test --filter=web .*--only --force$/)]);
    expect((await plan(turbo({})))["@shop/core"]?.build[0]).toMatch(/--force$/);
  });

  test("an import that turbo cannot see bypasses the cache", async () => {
    const more = { "packages/util/package.json": { name: "util" }, "packages/core/a.ts": 'import "../util/a"' };
    const projects = await plan(turbo({ outputs: ["dist/**"] }, more));
    expect(projects["@shop/core"]?.lines.build[0]?.env).toEqual({ TURBO_FORCE: "true" });
  });

  test("a project.json is a project, and the graph leaves out npm's packages", async () => {
    const project = { name: "cart", targets: { test: {} }, implicitDependencies: ["web"] };
    const tree = shop({ devDependencies: { nx: "21.0.0" } }, { "nx.json": {}, "libs/cart/project.json": project });
    expect((await plan(tree)).cart).toMatchObject({
      checks: [expect.stringContaining("nx run cart:test --skip-nx-cache")],
      dependsOn: ["web"],
    });
    const { taskRunner } = await findProjects(filesOf(tree), {});
    const graph = { dependencies: { cart: [{ target: "web" }, { target: "npm:zod" }], web: [] } };
    expect([...(taskRunner?.parseGraph(`yarn run v1\n${JSON.stringify({ graph })}\nDone`) ?? [])]).toEqual([
      ["cart", ["web"]],
      ["web", []],
    ]);
    expect(taskRunner?.parseGraph("not found")).toBeUndefined();
  });
});

const CARGO = {
  "Cargo.toml": '[workspace]\nmembers = ["crates/*"]\n[workspace.dependencies]\ncore = { path = "lib/core" }',
  "crates/web/Cargo.toml": '[package]\nname = "web"\n[dependencies]\ncore.workspace = true',
  "lib/core/Cargo.toml": '[package]\nname = "core"',
};
const MAVEN = {
  "pom.xml": "<artifactId>shop</artifactId><packaging>pom</packaging><module>web</module><module>core</module>",
  "web/pom.xml":
    "<parent><artifactId>shop</artifactId></parent><artifactId>web</artifactId><dependencies><artifactId>core</artifactId></dependencies>",
  "core/pom.xml": "<artifactId>core</artifactId>",
};
const GRADLE = {
  "settings.gradle.kts": 'include(\n":web",\n":core",\n)',
  "build.gradle.kts": 'dependencies { dokka(project(":web")) }',
  "web/build.gradle.kts": 'implementation(project(":core"))',
  "web/src/test/java/ATest.java": "",
};
const GO = {
  "go.work": "use (\n./web\n./core\n)",
  "core/go.mod": "module x.test/core",
  "web/go.mod": "module x.test/web",
  "web/a_test.go": 'import "x.test/core"',
};

test.each<[Tree, string]>([
  [CARGO, "cd ./crates/web && cargo test"],
  [MAVEN, "mvn -B test -pl web -am"],
  [GRADLE, "gradle --no-daemon :web:test"],
  [{ ...GRADLE, "web/build.gradle.kts": "api(projects.core)" }, "gradle --no-daemon :web:test"],
  [GO, "cd ./web && go test ./..."],
])("workspace %# tests a member with its own line", async (tree, check) => {
  expect(await plan(tree)).toMatchObject({
    ".": { checks: [] },
    web: { checks: [check], dependsOn: ["core"] },
    core: { dependsOn: [] },
  });
});

test.each<[Tree, string]>([
  [{ ...MAVEN, "pom.xml": `${MAVEN["pom.xml"]}<profiles><module>extra</module></profiles>` }, "mvn -B test"],
  [{ ...GRADLE, "settings.gradle.kts": 'include(":web")\nnames.forEach { include(it) }' }, "gradle --no-daemon test"],
])("a build whose modules only the tool can tell stays whole: %#", async (tree, check) => {
  expect(Object.values(await plan(tree))).toMatchObject([{ name: ".", checks: [check] }]);
});

test.each<[string, Tree, Record<string, string[]> | undefined]>([
  ["npm test --workspaces --if-present", shop(), { "@shop/core": [CORE_TEST], web: [WEB_TEST] }],
  ["npm test -w packages/web -- --ci", shop(), { web: [`${WEB_TEST} -- --ci`] }],
  ["TZ=UTC yarn workspace web test", shop(), { web: ["cd ./packages/web && TZ=UTC npm test"] }],
  ["yarn workspaces foreach -A --exclude web run test", shop(), { "@shop/core": [CORE_TEST] }],
  ["pnpm --filter 'web^...' run build", shop(), { "@shop/core": [CORE_BUILD] }],
  ["pnpm -r --filter '!web' test", shop(), { "@shop/core": [CORE_TEST] }],
  ["npx lerna run test --scope '@shop/*'", shop(), { "@shop/core": [CORE_TEST] }],
  ["npx nx affected -t build test --exclude web", shop(), { "@shop/core": [CORE_BUILD, CORE_TEST] }],
  ["pnpm run unit --filter web", shop({ scripts: { unit: "turbo run test" } }), { web: [WEB_TEST] }],
  [
    "npm run all",
    shop({ scripts: { all: "npm run lint && npm test -w web", lint: "eslint" } }),
    { ".": ["npm run lint"], web: [WEB_TEST] },
  ],
  ["npm test", shop({ scripts: { test: "vitest" } }), undefined],
  ["npm ci --workspaces", shop(), undefined],
  ["nx run-many -t test -p tag:app", shop(), undefined],
  ["cargo test --workspace --exclude core --locked", CARGO, { web: ["cd ./crates/web && cargo test --locked"] }],
  ["cargo test --workspace --features a", CARGO, undefined],
  ["./mvnw verify", MAVEN, { web: ["./mvnw verify -pl web -am"], core: ["./mvnw verify -pl core -am"] }],
  ["./gradlew check --info", GRADLE, { web: ["./gradlew --info :web:check"] }],
])("spreads %s", async (command, tree, expected) => {
  const files = filesOf(tree);
  const spread = await spreadOverProjects(command, "", await findProjects(files, {}), files);
  expect(spread && Object.fromEntries(spread)).toEqual(expected);
});

describe("subfolders", () => {
  const SPLIT = {
    "server/package.json": { ...TESTED, dependencies: { a: "1" } },
    "examples/a/package.json": TESTED,
    "api/go.mod": "",
  };

  test("are projects if the root has no tests", async () => {
    const projects = await plan({ "package.json": { scripts: { prepare: "husky" } }, ...SPLIT });
    expect(Object.values(projects).map(({ checks }) => checks)).toEqual([
      [],
      ["cd ./api && go test ./..."],
      ["cd ./server && npm test"],
    ]);
    expect(Object.keys(await plan({ "package.json": TESTED, ...SPLIT }))).toEqual(["."]);
  });

  test("are only installed if the root's script runs their tests", async () => {
    const projects = await plan({ "package.json": { scripts: { test: "cd server && npm test" } }, ...SPLIT });
    expect(projects).toMatchObject({
      ".": { checks: ["npm test"], dependsOn: ["api", "server"] },
      server: { checks: [] },
    });
    expect(projects.server?.setup).toEqual([expect.stringMatching(/^cd .\/server && npm install/)]);
  });

  test("may hold a workspace, and are not guessed at from the root", async () => {
    const nested = Object.fromEntries(Object.entries(shop()).map(([path, text]) => [`js/${path}`, text]));
    const projects = await plan({
      ...nested,
      "py/pytest.ini": "",
      "py/setup.py": "",
      "py/test_a.py": "def test_a(): pass",
    });
    expect(projects).toMatchObject({
      ".": { checks: [] },
      web: { checks: ["cd ./js/packages/web && npm test"] },
      py: { checks: ["cd ./py && python3 -m pytest"] },
    });
  });
});

test.each<[Record<string, string>, string[], string?]>([
  [{ test: "jest --watch", "test:ci": "jest" }, ["npm run test:ci"]],
  [{ "test:unit": "jest" }, ["npm run test:unit"]],
  [{ test: "jest --watchAll=false", "test:ci": "jest" }, ["npm test"]],
  [{ test: "node --test --watch" }, ["node --test"]],
  [{ test: "jest", format: "prettier --write ." }, ["npm test"]],
  [
    { test: "jest", format: "prettier --write .", "format:check": "prettier -c ." },
    ["npm run format:check", "npm test"],
    "npm run format",
  ],
  [
    { test: "jest", format: "prettier --check .", "format:fix": "prettier -w ." },
    ["npm run format", "npm test"],
    "npm run format:fix",
  ],
  [{ test: "jest", format: "biome format --write", lint: "biome ci" }, ["npm run lint", "npm test"], "npm run format"],
])("the scripts %j give %j", async (scripts, checks, format) => {
  expect((await plan({ "package.json": { scripts, devDependencies: { a: "1" } } }))["."]).toMatchObject({
    checks,
    format,
  });
});

describe("settings", () => {
  test("gate.commands are the only checks, and members keep their builds", async () => {
    expect(await plan(shop(), { commands: ["npm test"] })).toMatchObject({
      ".": { checks: ["npm test"], dependsOn: ["@shop/core", "web"] },
      "@shop/core": { checks: [], build: [CORE_BUILD] },
    });
  });

  test("gate.setup keeps the fallbacks of the detected line, and its builds are repeated", async () => {
    const same = await plan(shop(), { setup: "npm install --no-package-lock --no-audit --no-fund" });
    expect(same.web?.lines.setup).toMatchObject([{ source: "gate.setup", fallbacks: { length: 2 } }]);
    const setup = "npm ci && npm run db:up && cd packages/web && npx prisma generate";
    expect((await plan(shop(), { setup })).web).toMatchObject({
      setup: [setup],
      installBuild: ["cd ./packages/web && npx prisma generate"],
    });
  });

  test("gate.build feeds every project, and gate.variables reach every line", async () => {
    const projects = await plan(shop(), { build: "make", variables: { TZ: "UTC" } });
    expect(Object.keys(projects)[0]).toBe(".");
    expect(projects["@shop/core"]).toMatchObject({ build: [], dependsOn: ["."] });
    expect(projects["."]?.lines.build).toEqual([{ command: "make", source: "gate.build", env: { TZ: "UTC" } }]);
    expect(projects.web?.lines).toMatchObject({ setup: [{ env: { TZ: "UTC" } }], checks: [{ env: { TZ: "UTC" } }] });
  });

  test("gate.projects adds and overrides, and the rest is detected", async () => {
    const projects = [
      { folder: "./packages/web/", name: "site", testFile: "run {file}" },
      { folder: "tool", commands: ["./check"], dependsOn: ["site", "packages/core"] },
    ];
    expect(await plan(shop({}, { "tool/check": "" }), { projects })).toMatchObject({
      site: { checks: [WEB_TEST], testFile: "cd ./packages/web && run ../../{file}", dependsOn: ["@shop/core"] },
      tool: { checks: ["cd ./tool && ./check"], dependsOn: ["site", "@shop/core"] },
    });
  });

  test.each([
    [[{ folder: "package/web" }], "in which git has no files"],
    [[{ folder: "packages/web", dependsOn: ["cor"] }], "cor, which is no project"],
    [[{ folder: "packages/core", name: "web" }], "Two projects have the name web"],
    [[{ folder: "." }, { folder: "" }], "twice"],
  ])("refuses %j", async (projects, message) => {
    await expect(plan(shop(), { projects })).rejects.toThrow(message);
  });

  test("refuses a withheld variable and a folder outside, and takes a number as text", () => {
    expect(() => combineLayers({ gate: { variables: { GITHUB_TOKEN: "a" } } })).toThrow("choose another name");
    expect(() => combineLayers({ gate: { projects: [{ folder: "../a" }] } })).toThrow("inside the repository");
    expect(combineLayers({ gate: { variables: { PORT: 80 } } }).gate.variables).toEqual({ PORT: "80" });
  });
});

test.each([
  ["cd ./a && go test ./...", "a/x_test.go"],
  ["cd ./a && cargo test", "a/tests/x.rs"],
  ["mvn -B test -pl a -am", "a/XTest.java"],
  ["gradle :a:test", "a/XTest.java"],
  ["cd ./a && rspec", "a/x_spec.rb"],
  ["cd ./a && rake test", "a/x_test.rb"],
  ["cd ./a && phpunit", "a/XTest.php"],
  ["cd ./a && dotnet test", "a/XTest.cs"],
])("%s can run single files after it was cut off", async (command, path) => {
  const nowhere = "/nonexistent";
  const run = {
    root: nowhere,
    results: nowhere,
    reporters: nowhere,
    command,
    env: {},
    stdout: "",
    log: "",
    timedOut: true,
  };
  const frameworks = LANGUAGES.flatMap((language) => language.frameworks);
  const suites = (
    await Promise.all(frameworks.map(({ read }) => read({ ...run, files: filesOf({ [path]: "" }) })))
  ).flat();
  expect(suites).toMatchObject([{ folder: "a/", tests: [] }]);
  expect(suites[0]?.commandFor({ files: [{ path, text: "func TestX(\nclass XTest" }] })).toMatch(/x/i);
});
