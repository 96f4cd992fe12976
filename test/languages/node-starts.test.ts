import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { PATH } from "../platform/shell/setup.ts";
import { toolEnv } from "./setup.ts";
import { outcomes, reporting } from "./starts.ts";

const tools = mkdtempSync(join(tmpdir(), "bugteam-tools-"));
beforeAll(() => {
  writeFileSync(join(tools, "package.json"), "{}");
  const packages = ["jest@29", "mocha@10", "vitest@3", "tsx@4", "cross-env@7", "yarn@1"];
  execFileSync("npm", ["install", "--ignore-scripts", "--prefer-offline", ...packages], { cwd: tools, env: toolEnv() });
}, 600_000);
afterAll(() => rmSync(tools, { recursive: true, force: true }));

const OWN = "--max-http-header-size=20000";
const NODE_TEST = 'const { it } = require("node:test");';
/** The test passes only with the script's own option and variable. */
const spec = (head, name) =>
  `${head}\nit("${name}", () => { if (!process.env.NODE_OPTIONS.includes("${OWN}") || process.env.SHOP_MODE !== "a b") throw new Error("lost"); });`;

async function project(script, head = "", more = {}) {
  const opened = await reporting(
    {
      "app/package.json": JSON.stringify({ scripts: { test: script, inner: `NODE_OPTIONS=${OWN} node --test test/` } }),
      "app/test/a.test.js": spec(head, "a"),
      "app/test/b.test.js": spec(head, "b"),
      "app/Makefile": `.PHONY: test\ntest:\n\tNODE_OPTIONS=${OWN} npx mocha --recursive --exit\n`,
      "app/run.sh": `#!/bin/sh\nexport NODE_OPTIONS="${OWN}"\nnode --test test/\n`,
      ...more,
    },
    { PATH: `${PATH}:${tools}/node_modules/.bin` },
  );
  symlinkSync(join(tools, "node_modules"), join(opened.cwd, "app/node_modules"));
  return opened;
}

const projects =
  'module.exports = { projects: ["a", "b"].map((n) => ({ displayName: n, testRegex: n + ".test.js" })) };';
const mochaSpec = {
  "app/.mocharc.json": '{ "spec": ["hooks.js", "test/*.test.js"] }',
  "app/hooks.js": `before(() => { process.env.NODE_OPTIONS = "${OWN}"; });`,
};

test.each([
  ["npm", `NODE_OPTIONS='${OWN} --no-warnings' node --test --test-concurrency=1 test/`, NODE_TEST],
  ["npm", `cross-env NODE_OPTIONS=${OWN} node --import tsx --test`, NODE_TEST],
  ["npm", `export NODE_OPTIONS=${OWN} && tsx --test test/*.test.js`, NODE_TEST],
  ["npm", "./run.sh", NODE_TEST],
  ["npm", "node --test test/", NODE_TEST, { "app/.npmrc": `node-options=${OWN}` }],
  ["yarn", "yarn inner", NODE_TEST],
  ["npm", "make test"],
  ["npm", "mocha", "", mochaSpec],
  ["npm", "mocha hooks.js test/*.test.js", "", { "app/hooks.js": mochaSpec["app/hooks.js"] }],
  ["yarn", `NODE_OPTIONS=${OWN} jest --coverage --collectCoverageFrom='src/**' --colors test`],
  ["npm", `NODE_OPTIONS=${OWN} jest --selectProjects a b`, "", { "app/jest.config.js": projects }],
  [
    "npm",
    `NODE_OPTIONS=${OWN} vitest run --project unit`,
    "",
    { "app/vitest.config.mjs": 'export default { test: { projects: [{ test: { name: "unit", globals: true } }] } };' },
  ],
])("under %s, `%s` reports single tests and can be narrowed", async (manager, script, head, more) => {
  const { start, narrow } = await project(script, head, more);
  const whole = await start(`cd ./app && SHOP_MODE='a b' ${manager} test`);
  expect(outcomes(whole), whole.output).toEqual(["passed app/test/a.test.js › a", "passed app/test/b.test.js › b"]);
  expect(whole.suites[0].accepts("app/test/new.test.js")).toBe(true);
  const one = await narrow(whole.suites[0], ["app/test/b.test.js"]);
  expect(outcomes(one), one.output).toEqual(["passed app/test/b.test.js › b"]);
  expect(one.ok).toBe(true);
});

test.each(["node --test test/", "mocha", "jest test/", "vitest run --globals test/"])(
  "`%s` can be narrowed after it was killed, and takes no file from elsewhere",
  async (script) => {
    const head = script.startsWith("node") ? NODE_TEST : "";
    // The kill of the whole group is what a time limit does.
    const killer = `${head}\nit("z", () => { process.kill(0, "SIGKILL"); });`;
    const { start, narrow } = await project(`NODE_OPTIONS=${OWN} ${script}`, head, { "app/test/z.test.js": killer });
    const whole = await start("cd ./app && SHOP_MODE='a b' npm test");
    expect(whole.exitCode).toBe(null);
    expect(whole.suites[0].accepts("app/e2e/new.spec.js")).toBe(false);
    expect(outcomes(await narrow(whole.suites[0], ["app/test/b.test.js"]))).toEqual(["passed app/test/b.test.js › b"]);
  },
);

test("a narrowed mocha keeps what other files load, and is not stopped by one that cannot be loaded", async () => {
  const { start, narrow } = await project("mocha", "", {
    "app/test/a.test.js": 'global.shared = () => {}; it("a", () => {});',
    "app/test/b.test.js": 'it("b", () => shared());',
    "app/test/c.test.js": 'require("./missing");',
  });
  const [suite] = (await start("cd ./app && npm test")).suites;
  expect(outcomes(await narrow(suite, ["app/test/b.test.js"]))).toEqual(["passed app/test/b.test.js › b"]);
  expect((await narrow(suite, ["app/test/c.test.js"])).ok).toBe(false);
});
