import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ARCHIVE, LOADER, packAction } from "../../src/cli/setup/vendor-archive.ts";
import { builtBugteam, ROOT, startNode } from "../support/process.ts";
import { cleanEnv, Project, scratch, writeFiles } from "../support/project.ts";

const FOLDER = ".github/actions/bugteam";

/** A vendored copy of a tiny Action. */
function vendored(files) {
  const folder = scratch();
  const temp = scratch();
  const all = { "package.json": '{ "type": "module" }', "dist/action.js": "console.log(import.meta.url)", ...files };
  const packed = packAction(Object.entries(all).map(([path, text]) => ({ path, content: Buffer.from(`${text}`) })));
  mkdirSync(join(folder, "action"));
  for (const [path, content] of Object.entries(packed)) writeFileSync(join(folder, path), content);
  const start = (RUNNER_TEMP = temp) => startNode([join(folder, LOADER)], folder, { ...cleanEnv(folder), RUNNER_TEMP });
  return { folder, temp, start };
}

test.each(["module", "commonjs", undefined])(
  "the loader runs from RUNNER_TEMP in a project of type %s",
  async (type) => {
    const { folder, temp, start } = vendored({});
    writeFiles(folder, { "package.json": JSON.stringify({ type }) });
    expect(await start()).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`${temp}/bugteam-action-`),
      stderr: "",
    });
    expect(readdirSync(temp)).toEqual([]);
  },
);

test.each([
  ["process.exitCode = 3", 3],
  ["throw new Error()", 1],
])("the loader fails when the Action ends with %s", async (code, status) => {
  expect((await vendored({ "dist/action.js": code }).start()).status).toBe(status);
});

test("the loader writes nothing outside its own folder", async () => {
  const { temp, start } = vendored({ "../outside": "" });
  expect(await start()).toMatchObject({ status: 2, stdout: expect.stringContaining("../outside is outside") });
  expect(readdirSync(temp)).toEqual([]);
});

test.each([
  ["missing", (path) => rmSync(path)],
  ["cut short", (path) => writeFileSync(path, readFileSync(path).subarray(0, -1))],
  ["from another version", (path) => writeFileSync(path, packAction([])[ARCHIVE])],
])("an archive that is %s gets its remedy", async (_, damage) => {
  const { folder, start } = vendored({});
  damage(join(folder, ARCHIVE));
  expect(await start()).toMatchObject({ status: 2, stdout: expect.stringMatching(/^::error::.*init --vendor.*\n$/) });
});

test("a RUNNER_TEMP that cannot be written gets its remedy", async () => {
  const { temp, start } = vendored({});
  expect((await start(join(temp, "missing"))).stdout).toContain("Check that RUNNER_TEMP is writable");
});

test("init --vendor replaces loose files with one archive, which Biome passes and a second run leaves as it is", async () => {
  const project = Project.with({
    ".gitignore": "*.br\n",
    [`${FOLDER}/package.json`]: '{ "name": "bugteam-vendored" }',
    [`${FOLDER}/action/launch.mjs`]: "",
    [`${FOLDER}/dist/action.js`]: "",
  });
  expect((await builtBugteam(project, ["init", "--vendor"])).status).toBe(0);
  project.commit({}, "Upgrade Bugteam");

  const names = [".gitattributes", ".gitignore", "LICENSE", "action/action.yml", LOADER, ARCHIVE];
  expect(project.git("ls-files", FOLDER).trim().split("\n")).toEqual(names.map((name) => `${FOLDER}/${name}`));
  expect(statSync(join(project.dir, FOLDER, ARCHIVE)).size).toBeLessThan(10_000_000);
  const lint = ["ci", "--error-on-warnings", "--no-errors-on-unmatched", "."];
  const biome = spawnSync(join(ROOT, "node_modules/.bin/biome"), lint, { cwd: project.dir, env: project.env });
  expect(biome.status, `${biome.stderr}`).toBe(0);

  expect((await builtBugteam(project, ["init", "--vendor"])).status).toBe(0);
  expect(project.git("status", "--porcelain")).toBe("");
});
