import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { TOOL_PATHS } from "../../../src/gate/commands.ts";
import { exportTemporaryFolder, findSeatbelt, underSeatbelt } from "../../../src/platform/shell/seatbelt.ts";
import { bugteam } from "../../support/process.ts";
import { Project } from "../../support/project.ts";
import { canSandbox, folder, PATH } from "./setup.ts";

test("macOS's profile lets a command write to its folder and use the network, and hides logins", async () => {
  const [cwd, HOME, scratch] = [folder(), folder(), folder()];
  const profileOf = (reach: object) =>
    underSeatbelt("npm test", { cwd, ...reach }, { env: { HOME }, scratch, toolPaths: TOOL_PATHS });
  const ruled = (profile: string, rule: string) =>
    [...profile.matchAll(/^\((\w+ [\w*-]+)([\s\S]*?)(?=^\S)/gm)].filter(([, name]) => name === rule).join();

  const usual = await profileOf({});
  expect(usual).toMatch(/sandbox-exec -p [\s\S]*\(allow network\*\)[\s\S]*npm test/);
  expect(ruled(usual, "allow file-write*")).toContain(cwd);
  for (const name of ["native", "workers", "daemon"])
    expect(ruled(usual, "allow file-write*")).toContain(`${HOME}/.gradle/${name}`);
  expect(ruled(usual, "allow file-write*")).not.toMatch(/\.gradle(?:\/init|\\?")/);
  expect(existsSync(`${HOME}/.gradle`)).toBe(true);
  expect(usual).toContain("java.io.tmpdir");
  for (const name of [".ssh", ".npmrc"]) expect(ruled(usual, "deny file-read*")).toContain(`${HOME}/${name}`);
  expect(ruled(await profileOf({ isInstall: true }), "deny file-read*")).not.toContain(".npmrc");
  expect(ruled(await profileOf({ isReadOnly: true }), "allow file-write*")).not.toContain(cwd);
});

test("macOS's sandbox counts only where it works", async () => {
  expect((await findSeatbelt({ PATH })) !== undefined).toBe(process.platform === "darwin");
});

test.skipIf(!existsSync("/usr/bin/java"))("Java takes the sandbox's temp folder, and keeps the user's options", () => {
  const script = `${exportTemporaryFolder("/a folder/tmp")}\n/usr/bin/java -XshowSettings:properties -version 2>&1`;
  const output = execFileSync("/bin/sh", ["-c", script], { env: { JAVA_TOOL_OPTIONS: "-Dshop=1" }, encoding: "utf8" });
  expect(output).toMatch(/java\.io\.tmpdir = \/a folder\/tmp\n[\s\S]*shop = 1/);
});

test.skipIf(!canSandbox).each([
  ["false", true],
  ["true", false],
])("with BUGTEAM_SANDBOX=off and GITHUB_ACTIONS=%s, a command can write outside: %s", async (GITHUB_ACTIONS, wrote) => {
  const outside = folder();
  const gate = { sandbox: "required", setup: "", commands: ["sh write.sh"] };
  const project = Project.with({ ".github/bugteam.yml": JSON.stringify({ gate }), "write.sh": `: > ${outside}/mark` });
  await bugteam(project, ["doctor"], { BUGTEAM_SANDBOX: "off", GITHUB_ACTIONS });
  expect(existsSync(`${outside}/mark`)).toBe(wrote);
});
