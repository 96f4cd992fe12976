import { exec } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { npm } from "../../../src/gate/siblings/npm.ts";
import { npmRegistry } from "../../support/npm-registry.ts";
import { scratch, writeFiles } from "../../support/project.ts";

const wanting = (version) => JSON.stringify({ name: "service", dependencies: { "@acme/lib": version } });

test.each(["prefer-offline", "offline"])("a new release is found and installs with %s=true", async (setting) => {
  const registry = await npmRegistry();
  const publish = (version) => registry.publish({ "package.json": JSON.stringify({ name: "@acme/lib", version }) });
  const cwd = scratch();
  const HOME = scratch();
  const run = (command) => promisify(exec)(command, { cwd, env: { PATH: process.env.PATH, HOME } });
  publish("1.0.0");
  writeFiles(cwd, { "package.json": wanting("1.0.0"), ".npmrc": `${registry.npmrc}audit=false\n` });
  await run("npm install");
  writeFiles(HOME, { ".npmrc": `${setting}=true\n` });
  publish("1.1.0");
  writeFiles(cwd, { "package.json": wanting("1.1.0") });
  await expect(run("npm install --prefer-online")).rejects.toThrow("ETARGET");

  const texts = { "package.json": wanting("1.0.0"), "package-lock.json": "{}" };
  const files = { paths: Object.keys(texts), read: async (path) => texts[path] };
  await run(await npm.relock(files, [{ offer: { name: "@acme/lib", folder: "" }, version: "1.1.0" }]));

  await run("npm ci");
  expect((await run("npm ls")).stdout).toContain("@acme/lib@1.1.0");
});
