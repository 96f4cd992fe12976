import { expect, test } from "vitest";
import { scriptSteps } from "../../src/gate/languages/node/scripts.ts";
import { shellIn } from "../platform/shell/setup.ts";

const workspace = (scripts, more = {}) => ({
  "package.json": JSON.stringify({ name: "shop", workspaces: ["apps/*"] }),
  "apps/web/package.json": JSON.stringify({ name: "@shop/web", version: "1.2.3", scripts }),
  ...more,
});
const stepsOf = async (command, tree) =>
  (await scriptSteps(command, { paths: Object.keys(tree), read: async (path) => tree[path] }))?.steps;
const labelsOf = async (command, tree) => (await stepsOf(command, tree))?.map(({ label }) => label);
const inWeb = (...lines) => lines.map((line) => `cd ./apps/web && ${line}`);

test.each([
  "cd ./apps/web && npm test",
  "cd ./apps/web && bun run test",
  "npm test -w @shop/web",
  "npm run test --workspace=apps/web",
  "yarn workspace @shop/web test",
  "pnpm --filter @shop/web run test",
])("%s is split in the member's folder", async (command) => {
  expect(await labelsOf(command, workspace({ test: "a && b && a" }))).toEqual(inWeb("a", "b", "a # 2"));
});

test.each(["npm test -- --coverage 'x y'", "yarn test --coverage 'x y'"])(
  "%s adds to the script's end",
  async (call) => {
    const labels = await labelsOf(`cd ./apps/web && ${call}`, workspace({ test: "a && b", posttest: "c" }));
    expect(labels).toEqual(inWeb("a", "b --coverage 'x y'", "c"));
  },
);

test.each([
  ["npm test", { pretest: "a", test: "wireit" }],
  ["npm test", { test: "A=1 && b" }],
  ["npm test", { test: "a # && b" }],
  ["npm test --workspaces", { test: "a && b" }],
  ["npm test | tee log", { test: "a && b" }],
  ["bun test", { test: "a && b" }],
  ["yarn audit", { audit: "a && b" }],
])("%s stays whole with %j", async (call, scripts) => {
  expect(await stepsOf(`cd ./apps/web && ${call}`, workspace(scripts))).toBeUndefined();
});

test("the workspace's root says whether Yarn runs hooks", async () => {
  const tree = workspace({ pretest: "x", test: "a && b" }, { ".yarnrc.yml": "", "yarn.lock": "" });
  expect(await labelsOf("cd ./apps/web && yarn test", tree)).toEqual(inWeb("a", "b"));
});

test("the parts see what the script sees under npm", async () => {
  const show = '#!/bin/sh\necho "$npm_lifecycle_event $npm_package_name $npm_package_version $TZ $PWD $*"\n';
  const tree = workspace(
    { pretest: "show", test: "show 1 && show 2" },
    { "node_modules/.bin/show": "exit 1", "apps/web/node_modules/.bin/show": show },
  );
  const command = "cd ./apps/web && TZ=UTC npm test --silent -- 'a b'";
  const { run } = await shellIn(tree, { sandbox: "off" });
  let output = "";
  for (const step of await stepsOf(command, tree)) output += (await run(step.command)).stdout;
  expect(output).toMatch(/^pretest @shop\/web 1\.2\.3 UTC /);
  expect(output).toBe((await run(command)).stdout);
});
