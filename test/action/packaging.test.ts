import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, startNode } from "../support/process.ts";
import { cleanEnv, Project, scratch, writeFiles } from "../support/project.ts";

test("the launcher builds a missing bundle, and the build sees no secret", async () => {
  const directory = scratch();
  cpSync(join(ROOT, "action"), join(directory, "action"), { recursive: true });
  writeFiles(directory, {
    "package.json": '{ "type": "module" }',
    "bin/npm": "#!/bin/sh\nenv > npm-env\n",
    "scripts/build.mjs": `import * as fs from "node:fs";
fs.writeFileSync("build-env", JSON.stringify(process.env));
fs.mkdirSync("dist");
fs.writeFileSync("dist/action.js", 'console.log("ran with", process.env["INPUT_MODEL-KEY"])');`,
  });
  chmodSync(join(directory, "bin/npm"), 0o755);
  const secrets = { "INPUT_MODEL-KEY": "hush-1", GITHUB_TOKEN: "hush-2", ACTIONS_ID_TOKEN_REQUEST_TOKEN: "hush-3" };

  const env = { ...cleanEnv(directory), ...secrets, PATH: `${directory}/bin:${process.env.PATH}` };
  const { stdout } = await startNode(["action/launch.mjs"], directory, env);

  expect(stdout).toBe("ran with hush-1\n");
  for (const name of ["npm-env", "build-env"])
    expect(readFileSync(join(directory, name), "utf8")).not.toContain("hush");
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
