import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Project, scratch } from "../../support/project.ts";
import { site } from "./setup.ts";

test("a feature that breaks its consumer installs each version once, runs once and leaves nothing", async () => {
  const counts = scratch();
  const temporary = scratch();
  const files = (name: string, code: string, dependencies = {}) => {
    const setup = `echo ${name} $(cat node_modules/@acme/lib/index.js 2>/dev/null) >> ${counts}/installs`;
    const gate = { setup: `npm install --no-package-lock --no-audit; ${setup}`, writable: [counts] };
    const manifest = { name: `@acme/${name}`, version: "1.0.0", scripts: { test: "node index.js" }, dependencies };
    return {
      ".github/bugteam.yml": JSON.stringify({ gate }),
      "package.json": JSON.stringify(manifest),
      ".npmrc": "offline=true\n",
      "index.js": code,
    };
  };
  const usesRate = 'require("node:assert").equal(require("@acme/lib").rate, 10);\n';
  const { root, at, ws, cli } = site({ TMPDIR: temporary });
  root.git("clone", "--quiet", Project.with(files("lib", "exports.rate=10")).dir, "lib");
  root.git("clone", "--quiet", Project.with(files("service", usesRate, { "@acme/lib": "^1.0.0" })).dir, "service");
  const repositories = [{ name: "lib" }, { name: "service", consumes: ["lib"] }];
  root.write({ "bugteam-workspace.yml": JSON.stringify({ repositories }) });
  await ws("new tax");
  at("features/tax/lib").commit({ "index.js": "exports.rate=20" });

  const { stdout, stderr } = await cli(["run"], "features/tax");
  expect(stdout).toContain("This change makes a test of service fail");
  // The plain `service` is the one with the released library, which is not to be had offline.
  const installs = readFileSync(join(counts, "installs"), "utf8").trim().split("\n");
  expect(installs.toSorted()).toEqual(["lib", "service", "service exports.rate=10", "service exports.rate=20"]);
  expect(stderr.match(/^lib:$/gm)).toHaveLength(1);
  expect(readdirSync(temporary).filter((name) => name.startsWith("bugteam-"))).toEqual([]);
  for (const name of ["lib", "service"]) expect(at(name).git("worktree", "list")).not.toContain("bugteam-work-");
}, 120_000);
