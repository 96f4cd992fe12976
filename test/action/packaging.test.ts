import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { action, dispatch, hosted } from "../support/hosted.ts";
import { bugteam, builtBugteam, ROOT, startNode } from "../support/process.ts";
import { cleanEnv, Project, scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

/** A copy of the launcher with no bundle. Its npm and its build only note what they were given. */
function unbuilt() {
  const directory = scratch();
  for (const name of ["action", "package.json", "package-lock.json", ".npmrc"])
    cpSync(join(ROOT, name), join(directory, name), { recursive: true });
  writeFiles(directory, {
    "src/index.ts": "",
    "bin/npm": `#!/bin/sh\nenv > ${directory}/npm-env\ncp package.json ${directory}/installed.json\n`,
    "scripts/build.mjs": `import * as fs from "node:fs";
fs.writeFileSync("${directory}/build-env", JSON.stringify(process.env));
fs.mkdirSync("dist");
fs.writeFileSync("dist/action.js", 'console.log("ran with", process.env["INPUT_MODEL-KEY"])');`,
  });
  chmodSync(join(directory, "bin/npm"), 0o755);
  return { directory, PATH: `${directory}/bin:${process.env.PATH}` };
}

test("the launcher builds a missing bundle from what it needs, and the build sees no secret", async () => {
  const { directory, PATH } = unbuilt();
  const secrets = { "INPUT_MODEL-KEY": "hush-1", GITHUB_TOKEN: "hush-2", ACTIONS_ID_TOKEN_REQUEST_TOKEN: "hush-3" };

  const { stdout } = await startNode(["action/launch.mjs"], directory, { ...cleanEnv(directory), ...secrets, PATH });

  expect(stdout).toMatch(/^::warning::.*Use a release tag.*\nran with hush-1\n$/);
  for (const name of ["npm-env", "build-env"])
    expect(readFileSync(join(directory, name), "utf8")).not.toContain("hush");
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(directory, "installed.json"), "utf8"));
  expect(Object.keys(devDependencies)).toEqual(["esbuild", "typescript-api"]);
  expect(["zod", "probot", "pg"].map((name) => name in dependencies)).toEqual([true, false, false]);
});

test.each([
  ["author", "/bugteam", false],
  ["author", "/bugteam review", false],
  ["author", "/bugteam fix", false],
  ["author", "/bugteam fix all\n", false],
  ["author", "/bugteam stop", true],
  ["author", "> /bugteam", true],
  ["visitor", "/bugteam", true],
])("with no bundle, %s's comment %j needs a build to be answered: %s", async (login, body, builds) => {
  const { directory, PATH } = unbuilt();
  const { github, pull, env } = await hosted(shop());
  const event = [
    "issue_comment",
    pull.event("issue_comment", "created", { comment: pull.comment(login, body) }),
  ] as const;
  const job = { event: [...event] as [string, unknown], inputs: { "quick-only": "true" } };

  const { outputs } = await action({ ...job, env: { ...env, PATH }, copy: directory });

  expect(existsSync(join(directory, "dist"))).toBe(builds);
  if (builds) return;
  expect(github.requests).toMatchObject([{ path: expect.stringMatching(/reactions$/), status: 201 }]);
  expect(outputs).toEqual((await action({ ...job, env })).outputs);
});

test("a vendored Action is committed whole, and fixes a pull request with nothing else installed", async () => {
  const project = shop({ base: { ".gitignore": "action/\n*.br\n" } });
  const [{ pull, env }, model] = await Promise.all([hosted(project), team()]);
  expect((await builtBugteam(project, ["init", "--vendor"])).status).toBe(0);
  project.commit({}, "Add Bugteam");
  const checkout = scratch();
  project.git("clone", "--quiet", project.dir, checkout);

  const copy = join(checkout, ".github/actions/bugteam");
  const run = await action({ env: { ...env, ...model.env() }, event: dispatch(), copy });

  expect(run.outputs.exit, run.stdout + run.stderr).toBe("converged");
  expect(pull.reviews).toHaveLength(2);
});

test("init --vendor leaves alone a folder that is somebody else's", async () => {
  const project = Project.with({ ".github/actions/bugteam/action.yml": "name: Ours\n" });
  expect(await bugteam(project, ["init", "--vendor"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Move it away"),
  });
  expect(project.git("status", "--porcelain")).toBe("");
});

test("a release tag holds the bundle, and the branch does not", () => {
  const project = Project.with({
    ".gitignore": "dist/\n",
    "package.json": '{ "version": "1.2.3" }',
    "dist/action.js": "// built\n",
  });
  const head = project.head();
  execFileSync("bash", [join(ROOT, "scripts/release.sh")], { cwd: project.dir, env: project.env });
  expect(project.git("show", "v1.2.3:dist/action.js", "v1:dist/action.js")).toContain("// built");
  expect([project.head(), project.git("ls-files", "dist")]).toEqual([head, ""]);
});

test("the demo finds and fixes with a real linter, and says how to add a model", async () => {
  const home = scratch();
  const run = await startNode([join(ROOT, "scripts/demo.mjs")], home, { ...cleanEnv(home), TMPDIR: scratch() });
  expect(run.status, run.stdout + run.stderr).toBe(0);
  expect(run.stdout).toMatch(/verified: loop1-1[\s\S]*checks only.*BUGTEAM_MODEL[\s\S]*\+.*Number\.isNaN\(quantity\)/);
  expect(run.stdout).toContain("Proven: test/no-number.test.js › readQuantity fails without the fix");
});
