import { expect, test } from "vitest";
import { canHold, interpolate, SECRET, UNKNOWN } from "../../../src/gate/ci/expressions.ts";
import { kindOf } from "../../../src/gate/ci/kinds.ts";
import { matrixRows } from "../../../src/gate/ci/matrix.ts";
import { pipArguments, withProjectPython } from "../../../src/gate/ci/python.ts";
import { findRefusal, plainVariables } from "../../../src/gate/ci/refusals.ts";
import { forEveryProject, withoutCiOptions } from "../../../src/gate/ci/rewrite.ts";
import { parseScript } from "../../../src/gate/ci/script.ts";
import { expression, filesOf, manifest } from "./workflow.ts";

const scope = {
  event: "pull_request",
  matrix: { db: "sqlite", os: "ubuntu-latest" },
  env: { A: "1", KEY: SECRET },
  inputs: {},
  services: { redis: { ports: { 6379: "6380" } } },
};

test.each([
  ["matrix.db", "sqlite"],
  ["matrix.user", ""],
  ["format('{0}-{1}', env.A, matrix.db)", "1-sqlite"],
  ["job.services.redis.ports[6379]", "6380"],
  ["secrets.KEY", SECRET],
  ["secrets['KEY']", SECRET],
  ["github.token", SECRET],
  ["env.KEY", SECRET],
  ["format('Bearer {0}', secrets.KEY)", SECRET],
  ["secrets.KEY || 'for-tests'", "for-tests"],
  ["steps.a.outputs.b", UNKNOWN],
  ["hashFiles('a')", UNKNOWN],
  ["((", UNKNOWN],
])("the expression %s", (written, value) => {
  expect(interpolate(expression(written), scope)).toBe(value);
});

test.each([
  ["matrix.db == 'mysql'", false],
  [expression("matrix.db != 'mysql' && runner.os == 'Linux'"), true],
  ["startsWith(matrix.os, 'windows')", false],
  ["steps.cache.outputs.cache-hit == 'true'", false],
  ["failure()", false],
  ["!cancelled()", true],
  ["false", false],
  ["github.event_name == 'push'", false],
  ["github.ref == 'refs/heads/main'", false],
  ["github.repository == 'acme/shop'", true],
  ["github.event.pull_request.draft == false", true],
  ["needs.changes.outputs.server == 'true'", true],
  ["steps.cache.outputs.cache-hit != 'true'", true],
])("if: %s", (condition, holds) => {
  expect(canHold(condition, scope)).toBe(holds);
});

test("a matrix follows include and exclude, newest version first", () => {
  const matrix = {
    python: [3.9, "3.10"],
    db: ["sqlite", "mysql"],
    exclude: [{ python: 3.9, db: "mysql" }],
    include: [{ db: "mysql", user: "root" }, { db: "oracle" }],
  };
  expect(matrixRows(matrix, scope)).toEqual([
    { python: "3.10", db: "sqlite" },
    { python: "3.10", db: "mysql", user: "root" },
    { python: 3.9, db: "sqlite" },
    { db: "oracle" },
  ]);
  expect(matrixRows(expression("fromJSON(needs.a.outputs.b)"), scope)).toEqual([{}]);
});

test("a run block is followed through cd, export and $GITHUB_ENV", () => {
  const script = 'export B="x-$A"\n# why\ncd web && npm ci\nnpm test \\\n  -- "a && b"\necho "C=$B" >> "$GITHUB_ENV"';
  const env = { A: "1", B: "x-1" };
  expect(parseScript(script, { folder: "", env: { A: "1" } })).toEqual({
    commands: [
      { text: "npm ci", folder: "web/", env, offset: 2 },
      { text: 'npm test -- "a && b"', folder: "web/", env, offset: 3 },
    ],
    exported: { C: "x-1" },
  });
});

test.each(["for a in b c; do\n  make $a\ndone", "cat > .env <<END\nA=1\nEND", 'psql -c "a\nb"'])(
  "%j stays whole",
  (text) => {
    expect(parseScript(text, { folder: "", env: {} }).commands).toMatchObject([{ text, isBlock: true }]);
  },
);

test.each(
  Object.entries({
    install: ["npm ci", "yarn", "yarn --frozen-lockfile", "pnpm i", "python -m pip install -r a.txt", "uv sync"],
    once: [
      "cp .env.test .env",
      "npm run services:up",
      "npm start &",
      "createdb test",
      "echo 'a; b' > test.py",
      "node bin/create-databases.js",
    ],
    generate: ["npm run db:generate", "npx prisma migrate deploy", "yarn sequelize db:migrate"],
    build: ["npm run build:test", "tsc -b", "pnpm --filter test-utils build", "npm run build --workspaces"],
    lint: ["npm run format-check", "npx tsc --noEmit", "ruff check .", "pnpm test:types", "go vet ./..."],
    test: ["make test", "npm run test:ci", "npx turbo run build test", "nx run-many --target=test", "./mvnw -B verify"],
    ignored: ["node --version", "git diff --exit-code", "coverage xml", "echo hello", "source .venv/bin/activate"],
  }).flatMap(([kind, all]) => all.map((command) => [command, kind])),
)("%s is of the kind %s", (command, kind) => {
  expect(kindOf(command)).toBe(kind);
});

test.each([
  ["sudo apt-get install -y libvips", "needs root"],
  ["npm test && docker compose down", "needs Docker"],
  ["make db", "needs Docker"],
  ["./scripts/prepare.sh", "needs root"],
  ["npm run ship", "publishes"],
  ["npm run deploy:staging", "deploys"],
  ["npx vercel --prod", "deploys"],
  ["git -C docs push", "pushes"],
  ["bash <(curl -s https://example.com/a.sh)", "fetches a program or reaches another host"],
  ["sh -c 'cd a; docker run b'", "needs Docker"],
  ["./mvnw verify", undefined],
  ["npx codecov", "uploads"],
  ["node bin/create-docker-databases.js", undefined],
  ["npx prisma migrate deploy", undefined],
  ["npm run db:deploy", undefined],
  ["cargo test --release", undefined],
  ["curl --retry 5 http://localhost:3000", undefined],
])("%s: %s", async (command, reason) => {
  const files = filesOf({
    "package.json": manifest({ ship: "npm run out", postout: "changeset publish" }),
    mvnw: "#!/bin/sh\ncurl https://example.com/maven.zip\n",
    Makefile: "db: start\n\techo up\nstart:\n\t@docker run postgres\n",
    "scripts/prepare.sh": "# no docker here\nif true; then sudo true; fi\n",
  });
  expect(await findRefusal(files, "", command)).toBe(reason);
});

test("no variable is taken that holds a secret, or that Bugteam sets or withholds", () => {
  const reserved = ["PATH", "HOME", "NODE_OPTIONS", "GH_TOKEN", "BUGTEAM_TOOLS", "INPUT_A", "LD_PRELOAD", "a b"];
  const env = { ...Object.fromEntries(reserved.map((name) => [name, "x"])), URL: `a:${SECRET}@b`, SECRET_KEY: "dummy" };
  expect(plainVariables(env)).toEqual({ SECRET_KEY: "dummy" });
});

test.each([
  ["coverage run --omit=*/tests/* --source hc manage.py test", "python manage.py test"],
  ["python -m coverage run -m pytest", "python -m pytest"],
  ["pytest --cov=shop --cov-report xml --cov-branch tests", "pytest tests"],
  ["npm test -- --shard=1/4 --coverage", "npm test"],
  ["npm test 2>&1 | tee log.txt", "npm test"],
  ["npm test || true", "npm test"],
  ["npx nx affected -t test --base=origin/main", "npx nx run-many -t test"],
  ["turbo run test --filter=...[origin/main] --affected", "turbo run test"],
])("%s runs as %s", (written, run) => {
  expect(withoutCiOptions(forEveryProject(written))).toBe(run);
});

test("Python's commands use the project's environment, into which the project goes editable", () => {
  expect(pipArguments("pip install --user -U pip '.[test]' -e ./lib coveralls")).toEqual([
    "-e '.[test]'",
    "-e",
    "./lib",
  ]);
  expect(withProjectPython("A=1 poetry run pytest -q", "../.venv")).toBe("A=1 ../.venv/bin/python -m pytest -q");
  expect(withProjectPython("./manage.py test", undefined)).toBe("python3 ./manage.py test");
  expect(withProjectPython("make test", ".venv")).toBe('PATH="$PWD"/.venv/bin:"$PATH" make test');
});
