import { expect, test } from "vitest";
import { parse } from "yaml";
import { planRunner } from "../../../src/cli/setup/runner/index.ts";
import { readVersion } from "../../../src/cli/setup/runner/versions.ts";
import { workflowText } from "../../../src/cli/setup/templates.ts";
import { findProjects } from "../../../src/gate/plan/find-projects.ts";
import { planGate } from "../../../src/gate/plan/index.ts";
import { ci, expression, filesOf, manifest } from "../../gate/ci/workflow.ts";
import { workflowErrors } from "./github-parser.ts";

async function runnerFor(tree) {
  const files = filesOf(tree);
  return planRunner(files, await findProjects(files, {}), await planGate(files, {}));
}

const SECRET = expression("secrets.KEY");
const STEPS = [
  { uses: "actions/checkout@v4" },
  { uses: "pnpm/action-setup@v4" },
  { uses: "actions/setup-node@v4", with: { "node-version-file": ".nvmrc", cache: "pnpm", token: SECRET } },
  { uses: "actions/cache@v4", with: { path: "~/.cache/Cypress", key: `cypress-${expression("hashFiles('a')")}` } },
  { uses: "actions/cache@v4", with: { path: "node_modules", key: "modules" } },
  "sudo apt-get update && sudo apt-get install -y libvips\nsudo ./prepare.sh",
  `sudo apt-get install ${SECRET}`,
  { uses: "acme/setup-fonts@v1" },
  "pnpm test",
];
const SERVICES = {
  db: {
    image: "postgres:16",
    env: { POSTGRES_PASSWORD: "test", LICENCE: SECRET },
    ports: ["5433:5432"],
    options: "--health-cmd pg_isready",
  },
  own: { image: "ghcr.io/acme/own", credentials: { username: "acme", password: SECRET } },
};
const APP = {
  "package.json": manifest({ test: "jest" }, { packageManager: "pnpm@9.1.0+sha512.ab" }),
  ".nvmrc": "lts/iron\n",
  "prepare.sh": "",
  ...ci(STEPS, { services: SERVICES }),
};

test.each([
  ["bugteam", "work"],
  ["bugteam-app", "loop"],
])("%s.yml gets CI's toolchain, packages, caches and services, and no secret", async (name, jobName) => {
  const runner = await runnerFor(APP);
  const text = workflowText(name, { ...runner, isVendored: false, isEnterpriseServer: false });
  expect(await workflowErrors(text)).toEqual([]);
  expect(text).not.toMatch(/secrets\.KEY|hashFiles|actions\/cache@|node_modules|\0|\\0/);
  const { steps, services } = parse(text).jobs[jobName];
  expect(steps.slice(1, -1)).toEqual([
    { uses: "actions/setup-node@v4", with: { "node-version": "lts/iron" } },
    { uses: "pnpm/action-setup@v4", with: { version: "9.1.0" } },
    { run: "sudo apt-get update\nsudo apt-get install -y libvips" },
    { run: expect.stringContaining("pnpm store path") },
    {
      uses: "actions/cache/restore@v4",
      with: expect.objectContaining({ "restore-keys": "node-cache-Linux-x64-pnpm-" }),
    },
    {
      uses: "actions/cache/restore@v4",
      with: { path: "~/.cache/Cypress", key: "cypress-bugteam", "restore-keys": "cypress-" },
    },
  ]);
  expect(services).toEqual({ db: { ...SERVICES.db, env: { POSTGRES_PASSWORD: "test" } } });
  expect(runner.leftOut.join("\n")).toMatch(
    /without LICENCE.*\n.*own needs a registry's login.*\n`sudo .\/prepare.sh`.*\n`sudo apt-get install …`.*\n`acme\/setup-fonts`/,
  );
});

test("takes the newest version of a matrix, and lets no action save a cache", async () => {
  const steps = [{ uses: "actions/setup-go@v5", with: { "go-version": expression("matrix.go") } }, "go test ./..."];
  const runner = await runnerFor({
    "go.mod": "module a",
    ...ci(steps, { strategy: { matrix: { go: ["1.9", "1.22", "tip"] } } }),
  });
  expect(runner.steps[0]).toEqual({ uses: "actions/setup-go@v5", with: { "go-version": "1.22", cache: false } });
});

test.each([
  [".tool-versions", "ruby 3.3.0\nnodejs 20.11.1\n", "node", "20.11.1"],
  ["web/package.json", '{"engines": {"node": ">=20 <23"}}', "node", ">=20 <23"],
  ["go.mod", "module a\ngo 1.21\ntoolchain go1.22.3\n", "go", "1.22.3"],
  [".nvmrc", expression("secrets.KEY"), "node", undefined],
])("the version in %s", async (path, text, tool, version) => {
  expect(await readVersion(filesOf({ [path]: text }), `./${path}`, tool)).toBe(version);
});
