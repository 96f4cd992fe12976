import { describe, expect, test } from "vitest";
import { isTestFile } from "../../../src/gate/test-files.ts";
import { createGuard } from "../../../src/loop/fix/guards/index.ts";

function guardFor(commands: string[] = [], tree: Record<string, string> = {}) {
  return createGuard({ paths: Object.keys(tree), read: async (path) => tree[path] }, commands);
}
const edit = (path: string) => ({ path, before: "a\n", after: "b\n" });
const words = (text: string) => text.trim().split(/\s+/);

describe("test files", () => {
  test.each(
    words(`test.js a.test.ts a.spec.tsx src/__tests__/a.js tests/a.rs test_a.py a_test.py a_test.go a_spec.rb
      ATest.java ATest.kt App.Tests/A.cs ATest.php a.bats a_test.sh`),
  )("%s is one", (path) => expect(isTestFile(path)).toBe(true));

  test.each(words("src/contest.ts latest.js Latest.java attest/a.go src/testing.py inspect.rb AUDIT.java"))(
    "%s is not",
    (path) => expect(isTestFile(path)).toBe(false),
  );
});

describe("paths", () => {
  test.each([
    ["src/a.js", "a", "b", true],
    ["src/a.js", "a", undefined, true],
    ["src/b.js", undefined, "b", true],
    ["../test/b.js", undefined, "b", false],
    ["test/../.github/bugteam.yml", undefined, "b", false],
    ["test/b.js", "const input = 1;\n", "const input = 2;\n", true],
    ["__fixtures__/a/package.json", "{}", '{"workspaces":["a"]}', true],
    ["test/fixtures/tsconfig.json", "a", "b", true],
    ["big.csv", "version https://git-lfs.github.com/spec/v1\n", "b", false],
  ])("%s from %j to %j: allowed is %s", async (path, before, after, allowed) => {
    expect((await guardFor()).check({ path, before, after }) === undefined).toBe(allowed);
  });

  test.each(
    words(`.github/workflows/ci.yml .GitHub/Workflows/ci.yml .github/actions/a/index.js .github/bugteam.yaml
      .github/bugteam/personas/a.md bugteam-workspace.yml .gitlab-ci.yml .travis.yml appveyor.yml .circleci/config.yml
      Jenkinsfile .gitmodules src/.gitattributes .git/config vitest.config.ts test/jest.config.js .mocharc.json .npmrc
      pytest.ini .cargo/config.toml tsconfig.json tsconfig.build.json biome.json .eslintrc eslint.config.mjs .mvn/a`),
  )("%s is refused", async (path) => {
    const guard = await guardFor();
    expect(guard.check(edit(path))?.reason).toContain(path);
    expect(guard.check({ path, before: undefined, after: "a" })?.rule).toBe("protected_path");
  });

  test.each(words(".github/README.md src/github/workflows.ts src/config.ts Makefile"))(
    "%s may change",
    async (path) => {
      expect((await guardFor()).check(edit(path))).toBeUndefined();
    },
  );
});

test.each([
  ["dist/a.js", false],
  ["web/dist/a.js", true],
  ["web/.env", false],
  ["dist/tracked.js", true],
  ["src/a.js", true],
])("a new %s, by the project's .gitignore files: allowed is %s", async (path, allowed) => {
  const guard = await guardFor([], {
    ".gitignore": "dist/\n.env\n",
    "web/.gitignore": "!dist/\n!dist/*\n",
    "dist/tracked.js": "",
  });
  expect(guard.check({ path, before: undefined, after: "a" }) === undefined).toBe(allowed);
});

describe("the gate's own commands", () => {
  const scripts = {
    pretest: "node gen.js",
    test: "npm run lint && node test.js && npm test",
    lint: "eslint src/a.js && sh check.sh",
    start: "node src/a.js",
    postinstall: "node setup",
  };
  const tree = {
    "package.json": JSON.stringify({ scripts }),
    "web/package.json": JSON.stringify({ scripts: { test: "node go.js" } }),
    "check.sh": "python3 inner.py src/a.js\n",
    "setup.js": "",
    Makefile: "test: gen\n\t@echo\ngen:\n\t./gen.sh\nserve:\n\tnode src/a.js\n",
  };

  test.each([
    ["npm test", "gen.js", false],
    ["npm test", "check.sh", false],
    ["npm test", "inner.py", false],
    ["npm test", "src/a.js", true],
    ["npm test", "test.js", true],
    ["npm ci", "setup.js", false],
    ["cd web && yarn test", "web/go.js", false],
    ["pnpm -r test", "web/go.js", false],
    ["make test", "Makefile", false],
    ["make test", "gen.sh", false],
    ["make test", "src/a.js", true],
    ["CI=1 npx tsx tools/a.ts", "tools/a.ts", false],
    ["bash -c 'uv run python -m tools.lint'", "tools/lint.py", false],
    ["sh scripts/test.sh", "scripts/test.sh", false],
    ["jest --config=ci.json", "ci.json", false],
    ["node --check src/a.js && esbuild src/a.js", "src/a.js", true],
    ["python -m py_compile a.py", "a.py", true],
  ])("with %s, %s: allowed is %s", async (command, path, allowed) => {
    expect((await guardFor([command], tree)).check(edit(path)) === undefined).toBe(allowed);
  });

  test.each([
    ["package.json", '{"scripts":{"test":"a"}}', '{"scripts":{"test":"true"}}', false],
    ["package.json", '{"scripts":{"test":"a"}}', '{ "main": "b", "scripts": { "test": "a" } }', true],
    ["package.json", "{}", '{"jest":{}}', false],
    ["package.json", "{}", "{", false],
    ["pyproject.toml", "[project]\n", "[project]\n[tool.pytest.ini_options]\naddopts = '-k a'\n", false],
    ["pyproject.toml", "[tool.ruff]\n[project]\na = 1\n", "[tool.ruff]\n[project]\na = 2\n", true],
    ["setup.cfg", "[tool:pytest]\na = 1\n", "[tool:pytest]\na = 2\n", false],
    ["Cargo.toml", "[lib]\n", "[lib]\ntest = false\n", false],
    ["conftest.py", undefined, "@pytest.fixture\ndef db():\n    return 1\n", true],
  ])("%s from %j to %j: allowed is %s", async (path, before, after, allowed) => {
    expect((await guardFor()).check({ path, before, after }) === undefined).toBe(allowed);
  });
});
