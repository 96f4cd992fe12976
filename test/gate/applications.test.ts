import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { proofReportSchema } from "../../src/core/report/schema.ts";
import { bugteam } from "../support/process.ts";
import { Project } from "../support/project.ts";
import {
  BUILT_WORKSPACE,
  CEIL,
  ci,
  IGNORED,
  json,
  LAST,
  pagesFix,
  pagesIn,
  tests,
  WHOLE,
  WORKSPACE_CI,
  workspace,
} from "./samples.ts";

const CONFIG = ".github/bugteam.yml";
const app = (scripts = {}) => ({
  "package.json": json({ name: "shop", scripts: { test: "node --test test/", ...scripts } }),
});

const BUILD_ALL = "npm run build --workspaces --if-present";
const TEST_ALL = "npm test --workspaces --if-present";
const CORE_FIX = {
  "packages/core/src/pages.js": CEIL,
  "packages/web/test/pages.test.js": tests("@shop/core", WHOLE, LAST),
};

const NEEDS_SALT = 'assert.ok(process.env.SESSION_SALT, "SESSION_SALT is not set");';
const NEEDS_CLIENT = 'require("../generated/client.js");';
const NOISE = 'console.log("error: page out of range, as expected");';

const MIGRATE = `const fs = require("fs");
const db = fs.existsSync("db.sqlite3") ? JSON.parse(fs.readFileSync("db.sqlite3")) : { applied: [] };
for (const name of fs.readdirSync("migrations").filter((one) => !db.applied.includes(one))) {
  require("./migrations/" + name)(db);
  db.applied.push(name);
}
fs.writeFileSync("db.sqlite3", JSON.stringify(db));`;
const READS_DB = 'const db = JSON.parse(require("fs").readFileSync("db.sqlite3"));';
const HAS_LIMIT = 'test("has a limit", () => assert.ok(db.emailLength > 0));';
const TAKES_LONG = 'test("the last page", () => assert.equal(db.emailLength, 254));';
const MIGRATIONS = {
  "migrate.js": MIGRATE,
  "migrations/001.js": "module.exports = (db) => { db.emailLength = 20; };\n",
  "test/db.test.js": tests("node:os", READS_DB, HAS_LIMIT),
};
const NEW_MIGRATION = {
  "migrations/002.js": "module.exports = (db) => { db.emailLength = 254; };\n",
  "test/db.test.js": tests("node:os", READS_DB, HAS_LIMIT, TAKES_LONG),
};

const SERVICE = `if (process.argv[2] === "serve") {
  const server = require("http").createServer((_, reply) => reply.end("10")).listen(0, "127.0.0.1", () => {
    require("fs").writeFileSync(".env", String(server.address().port));
    console.log("up");
  });
  setTimeout(process.exit, 120000);
} else {
  const options = { detached: true, stdio: ["ignore", "pipe", "ignore"] };
  require("child_process").spawn(process.execPath, [__filename, "serve"], options).stdout.once("data", () => process.exit());
}`;
const ASKS_SERVICE = 'test.before(() => fetch("http://127.0.0.1:" + require("fs").readFileSync(".env")));';

const SLOW = 'require("node:test")("a long journey", () => new Promise((done) => setTimeout(done, 600000)));\n';
const slow = (journey: string) => ({
  ...app({ test: "node --test --test-concurrency=1 test/" }),
  ...ci("npm test"),
  ...pagesIn(""),
  [CONFIG]: "gate: { timeoutMinutes: 0.25 }\n",
  "test/checkout.test.js": journey,
});

const djangoTests = (...more: string[]) =>
  ["from django.test import TestCase", "from shop.pages import pages", "class Pages(TestCase):"]
    .concat("    def test_whole(self):", "        self.assertEqual(pages(20, 10), 2)", ...more, "")
    .join("\n");

const CASES = {
  "another package's tests die at start-up, on the base too": [
    {
      ...workspace(),
      "packages/api/package.json": json({ name: "api", version: "1.0.0", scripts: { test: "node --test test/" } }),
      ...pagesIn("packages/api/"),
      "packages/web/package.json": json({
        name: "web",
        dependencies: { api: "1.0.0" },
        scripts: { test: "node start.js" },
      }),
      "packages/web/start.js": 'console.error("Error: cannot fetch the fonts");\nprocess.exit(1);\n',
    },
    pagesFix("packages/api/", NOISE),
  ],
  "the install builds the packages": [
    {
      ...BUILT_WORKSPACE,
      ...WORKSPACE_CI,
      ...workspace({ prepare: "npm run build", build: BUILD_ALL, test: TEST_ALL }),
    },
    CORE_FIX,
  ],
  "tests import a sibling's build, and the root has no build script": [
    { ...BUILT_WORKSPACE, ...WORKSPACE_CI },
    CORE_FIX,
  ],
  "the configuration names set-up and commands, and no build": [
    {
      ...BUILT_WORKSPACE,
      ...WORKSPACE_CI,
      ...workspace({ build: BUILD_ALL, test: TEST_ALL }),
      [CONFIG]: "gate: { setup: npm install --no-package-lock --no-audit --no-fund, commands: [npm test] }\n",
    },
    CORE_FIX,
  ],
  "CI sets a variable": [
    { ...app(), ...ci({ run: "npm test", env: { SESSION_SALT: "for-tests" } }), ...pagesIn("", NEEDS_SALT) },
    pagesFix("", NEEDS_SALT),
  ],
  "CI generates code": [
    {
      ...app({ "db:generate": "mkdir -p generated && echo 'exports.tables = [];' > generated/client.js" }),
      ...ci("npm run db:generate", "npm test"),
      ...pagesIn("", NEEDS_CLIENT),
    },
    pagesFix("", NEEDS_CLIENT),
  ],
  "the fix is a migration, which a pretest script applies": [
    { ...app({ pretest: "node migrate.js" }), ...ci("npm test"), ...MIGRATIONS },
    NEW_MIGRATION,
  ],
  "the fix is a migration, which CI applies": [
    { ...app(), ...ci("node migrate.js", "npm test"), ...MIGRATIONS },
    NEW_MIGRATION,
  ],
  "set-up starts a service": [
    {
      ...app({ "services:up": "node service.js" }),
      ...ci("npm run services:up", "npm test"),
      ...pagesIn("", ASKS_SERVICE),
      [CONFIG]: "gate: { setup: npm run services:up, commands: [npm test] }\n",
      "service.js": SERVICE,
    },
    pagesFix("", ASKS_SERVICE),
  ],
  "an unrelated test outlasts the time limit": [slow(SLOW), pagesFix("")],
  "a related test outlasts the time limit": [slow(`require("../src/pages.js");\n${SLOW}`), pagesFix("")],
  "two projects lie in subfolders": [
    {
      ...ci({ run: "npm test", "working-directory": "backend" }),
      "backend/package.json": json({ name: "backend", scripts: { test: "node --test" } }),
      ...pagesIn("backend/"),
      "frontend/package.json": json({ name: "frontend", scripts: { build: "node -e 0" } }),
    },
    pagesFix("backend/"),
  ],
};

async function expectProof(base, change) {
  const project = Project.with({ ...IGNORED, ...base }, change);
  const { stdout, stderr } = await bugteam(project, ["prove", "--base", "main", "--format", "json"]);
  expect(stdout, stderr).not.toBe("");
  const { proven, tests } = proofReportSchema.parse(JSON.parse(stdout));
  expect({ proven, witnesses: tests.filter(({ proves }) => proves) }, stdout + stderr).toMatchObject({
    proven: true,
    witnesses: [{ test: expect.stringMatching(/last/), before: "failed" }],
  });
}

test.each(Object.entries(CASES))("a fix is proven where %s", (_, [base, change]) => expectProof(base, change));

const hasDjango = spawnSync("/usr/bin/python3", ["-c", "import django"]).status === 0;

test.runIf(hasDjango || process.env.CI)("a fix is proven in a Django project", () =>
  expectProof(
    {
      ...ci("python3 manage.py test"),
      "manage.py": `import os, sys
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "shop.settings")
from django.core.management import execute_from_command_line
execute_from_command_line(sys.argv)\n`,
      "shop/__init__.py": "",
      "shop/pages.py": "def pages(total, size):\n    return total // size\n",
      "shop/settings.py": `SECRET_KEY = "for-tests"
INSTALLED_APPS = ["shop"]
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "db.sqlite3"}}\n`,
      "shop/tests.py": djangoTests(),
    },
    {
      "shop/pages.py": "def pages(total, size):\n    return -(-total // size)\n",
      "shop/tests.py": djangoTests("    def test_last(self):", "        self.assertEqual(pages(21, 10), 3)"),
    },
  ),
);
