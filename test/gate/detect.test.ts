import { describe, expect, test } from "vitest";
import { isDependencyFile } from "../../src/gate/dependency-files.ts";
import { fillTemplate } from "../../src/gate/file-template.ts";
import { scriptSteps } from "../../src/gate/languages/node/scripts.ts";
import { findProjects } from "../../src/gate/plan/find-projects.ts";
import { shellIn } from "../platform/shell/setup.ts";

type Tree = Record<string, string>;

/** The plan's lines in the order in which they run. */
async function detect(tree: Tree, settings: Parameters<typeof findProjects>[1] = {}) {
  const { projects, provided } = await findProjects(
    { paths: Object.keys(tree), read: async (path) => tree[path] },
    settings,
  );
  const installs = new Set(projects.flatMap(({ setup }) => setup.map(({ command }) => command)));
  const commands = projects.flatMap(({ build, checks }) => [...build, ...checks].map(({ command }) => command));
  return { provided, setup: [...installs].join(" && ") || undefined, commands, testFile: projects[0]?.testFile };
}
const node = (scripts: Tree, rest: object = { devDependencies: { tool: "1" } }): Tree => ({
  "package.json": JSON.stringify({ scripts, ...rest }),
});
const JEST = node({ test: "jest" });
const WORKSPACE = { ...node({}, { workspaces: ["shop"] }), "shop/package.json": JEST["package.json"] };
const PYTEST = { "tests/test_a.py": "def test_a(): pass" };

test.each<[string, Tree, string | undefined, string[]]>([
  ["nothing", {}, undefined, []],
  ["npm", { ...JEST, "package-lock.json": "" }, "npm ci --no-audit --no-fund", ["npm test"]],
  ["npm, unlocked", JEST, "npm install --no-package-lock --no-audit --no-fund", ["npm test"]],
  ["npm's placeholder", node({ test: 'echo "Error: no test specified" && exit 1' }, {}), undefined, []],
  [
    "a workspace with no test script",
    WORKSPACE,
    "npm install --no-package-lock --no-audit --no-fund",
    ["cd ./shop && npm test"],
  ],
  [
    "nested Go modules",
    {
      "go.mod": "",
      "a/go.mod": "",
      "a/a_test.go": "",
      "tools/go.mod": "",
      "testdata/go.mod": "",
      "testdata/a_test.go": "",
    },
    undefined,
    ["go test ./...", "cd ./a && go test ./..."],
  ],
  [
    "go.work",
    { "go.work": "use (\n\t./a\n)\n", "a/go.mod": "", "a/a_test.go": "", "b/go.mod": "", "b/b_test.go": "" },
    undefined,
    ["cd ./a && go test ./..."],
  ],
  ["a broken manifest", { "package.json": "{" }, undefined, ["npm test"]],
  ["fields of the wrong type", { "package.json": '{"scripts":3,"dependencies":null}' }, undefined, []],
  ["pnpm", { ...JEST, "pnpm-lock.yaml": "" }, "pnpm install --frozen-lockfile", ["pnpm test"]],
  ["classic yarn", { ...JEST, "yarn.lock": "" }, "yarn install --frozen-lockfile", ["yarn test"]],
  ["berry", { ...JEST, "yarn.lock": "__metadata:" }, "yarn install --immutable", ["yarn test"]],
  ["bun", { ...JEST, "bun.lock": "" }, "bun install --frozen-lockfile", ["bun run test"]],
  [
    "uv",
    { ...PYTEST, "uv.lock": "", "pyproject.toml": '[project.optional-dependencies]\ntest = ["pytest"]' },
    "uv sync --frozen --extra test",
    [".venv/bin/python -m pytest"],
  ],
  [
    "pip",
    { ...PYTEST, "requirements.txt": "six" },
    "python3 -m venv .venv && .venv/bin/python -m pip install --quiet -r requirements.txt pytest",
    [".venv/bin/python -m pytest"],
  ],
  ["pip, with nothing to install", { ...PYTEST, "requirements.txt": "# none" }, undefined, ["python3 -m pytest"]],
  ["unittest", { "tests/test_a.py": "import unittest" }, undefined, ["python3 -m unittest discover -s ./tests"]],
  ["Maven", { "pom.xml": "", mvnw: "" }, undefined, ["sh ./mvnw -B test"]],
  ["Gradle", { "build.gradle.kts": "" }, undefined, ["gradle --no-daemon test"]],
  ["dotnet", { "Shop.sln": "" }, "dotnet restore Shop.sln", ["dotnet test Shop.sln --no-restore"]],
  ["a yarn workspace", { ...WORKSPACE, "yarn.lock": "" }, "yarn install --frozen-lockfile", ["cd ./shop && yarn test"]],
  ["make", { ...PYTEST, Makefile: "test := 1\ncheck: all\n" }, undefined, ["make check"]],
  [
    "several languages",
    { "go.mod": "", "go.sum": "", "Cargo.toml": "", "Cargo.lock": "", Makefile: "test:" },
    "go mod download && cargo fetch",
    ["go test ./...", "cargo test --workspace"],
  ],
])("detects %s", async (_, tree, setup, commands) => {
  expect(await detect(tree)).toMatchObject({ setup, commands });
});

test("adds only scripts that check, and that the tests do not run already", async () => {
  const commands = async (scripts: Tree) => (await detect(node({ test: "jest", ...scripts }))).commands;
  expect(await commands({ typecheck: "tsc", lint: "eslint --fix", build: "tsc" })).toEqual([
    "npm run typecheck",
    "npm test",
  ]);
  expect(await commands({ lint: "eslint", pretest: "npm run lint" })).toEqual(["npm test"]);
  expect(await commands({ lint: "eslint", all: "yarn lint && jest", test: "nyc yarn all" })).toEqual(["npm test"]);
});

test.each([
  ['require("../src")', false],
  ['require("..")', true],
  ['import a from "tiny/sub"', true],
  ['spawn("./dist/cli.js")', true],
])("a test with %s needs the build first: %s", async (text, needsBuild) => {
  const project = node({ test: "jest", build: "tsc" }, { name: "tiny", main: "dist/a.js", dependencies: { a: "1" } });
  expect((await detect({ ...project, "test/a.js": text })).commands.includes("npm run build")).toBe(needsBuild);
});

test("what is configured wins, even when empty", async () => {
  const none = await detect(JEST, { setup: "", commands: [], testFile: "" });
  expect([none.setup, none.commands, none.testFile]).toEqual([undefined, [], undefined]);
  expect(await detect(JEST, { setup: "x" })).toMatchObject({ setup: "x", commands: ["npm test"] });
});

test("watches the manifests of nested packages too", () => {
  const paths = ["package.json", "a/package.json", "a/index.js", "test/fixtures/package.json"];
  expect(paths.filter(isDependencyFile)).toEqual(["package.json", "a/package.json"]);
});

test.each<[Tree, string]>([
  [{ ...JEST, "pnpm-lock.yaml": "lockfileVersion: '6.0'" }, "pnpm@8"],
  [node({ test: "jest" }, { packageManager: "pnpm@9.1.0+sha512.ab" }), "pnpm@9.1.0 "],
  [{ ...JEST, "yarn.lock": "" }, "yarn@1"],
  [node({ test: "jest" }, { packageManager: "yarn@4.2.0" }), "@yarnpkg/cli-dist@4.2.0"],
])("fetches the package manager of %j as %s", async (tree, wanted) => {
  expect((await detect(tree)).provided).toMatchObject([{ command: expect.stringContaining(wanted) }]);
});

test.each<[Tree, string[] | undefined]>([
  [{ test: "jest" }, undefined],
  [
    { pretest: "npm run --silent lint", test: "a && b 'c && d'", lint: "x", posttest: "y" },
    ["x", "a", "b 'c && d'", "y"],
  ],
  [{ test: "cross-env TZ=UTC npm run unit && npm test", unit: "a && b" }, ["TZ=UTC a", "TZ=UTC b", "npm test"]],
  [{ test: "pnpm run /^test:/", "test:a": "a", "test:b": "b" }, ["a", "b"]],
  [{ test: 'run-p --aggregate-output lint "test:*"', lint: "x", "test:a": "a", "test:a:deep": "b" }, ["x", "a"]],
  [{ test: "run-p --race serve unit", serve: "a", unit: "b" }, undefined],
  [{ test: "cd web && jest" }, undefined],
  [{ test: "a && b || c" }, undefined],
  [{ test: "a && b $npm_package_name" }, undefined],
])("the steps of %j are %j", async (scripts, labels) => {
  const tree = node(scripts);
  const parts = await scriptSteps("npm test", { paths: ["package.json"], read: async (path) => tree[path] });
  expect(parts?.steps.map(({ label }) => label)).toEqual(labels);
});

describe("gate.testFile", () => {
  test.each(["{file}", "'{file}'", '"{file}"'])("hands over any path whole through %s", async (place) => {
    const path = `it's "a" $(echo b) \`echo c\` $& {file};.js`;
    const command = fillTemplate(`printf '[%s]' ${place}`, path);
    expect((await (await shellIn()).run(command ?? "")).stdout).toBe(`[${path}]`);
  });

  test("gives a nested shell only plain paths, and no path as a flag", () => {
    const commands = ["a.js", "-a.js", "a;b.js"].map((path) => fillTemplate("sh -c 'run {file}'", path));
    expect(commands).toEqual(["sh -c 'run a.js'", "sh -c 'run ./-a.js'", undefined]);
  });
});
