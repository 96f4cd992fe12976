import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { causeIn } from "../../src/gate/cause.ts";
import { cleanEnv, scratch, writeFiles } from "../support/project.ts";

test.each([
  ["node fail.js", /^Error: Cannot find module 'absent'$/],
  ["npm run --silent postinstall", /^Error: Cannot find module 'absent'$/],
  ["npm install --no-audit", /^Error: Cannot find module 'absent'$/],
  ["node read.js", /^Error: ENOENT: no such file or directory, open 'absent'$/],
  ["python3 fail.py", /^ModuleNotFoundError: No module named 'absent'$/],
  ["make", /^the disk is full$/],
])("the cause of `%s` is quoted without its stack", (command, cause) => {
  const cwd = scratch();
  writeFiles(cwd, {
    "package.json": '{ "scripts": { "postinstall": "node fail.js" } }',
    "fail.js": 'const failures = require("absent");\n',
    "read.js": 'require("node:fs").readFileSync("absent");\n',
    "fail.py": "def load_or_fail():\n    import absent\nfailures = load_or_fail()\n",
    Makefile: "all:\n\t@echo the disk is full; exit 1\n",
  });
  const { stdout } = spawnSync("sh", ["-c", `${command} 2>&1`], { cwd, env: cleanEnv(scratch()), encoding: "utf8" });
  expect(causeIn(stdout)).toMatch(cause);
});
