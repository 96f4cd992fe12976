import { expect, test } from "vitest";
import { TOOL_PATHS } from "../../../src/gate/commands.ts";
import { findSeatbelt, underSeatbelt } from "../../../src/platform/shell/seatbelt.ts";
import { folder, PATH } from "./setup.ts";

test("macOS's profile lets a command write to its folder and use the network, and hides logins", async () => {
  const [cwd, HOME, scratch] = [folder(), folder(), folder()];
  const profileOf = (reach: object) =>
    underSeatbelt("npm test", { cwd, ...reach }, { env: { HOME }, scratch, toolPaths: TOOL_PATHS });
  const ruled = (profile: string, rule: string) =>
    [...profile.matchAll(/^\((\w+ [\w*-]+)([\s\S]*?)(?=^\S)/gm)].filter(([, name]) => name === rule).join();

  const usual = await profileOf({});
  expect(usual).toMatch(/sandbox-exec -p [\s\S]*\(allow network\*\)[\s\S]*npm test/);
  expect(ruled(usual, "allow file-write*")).toContain(cwd);
  for (const name of [".ssh", ".npmrc"]) expect(ruled(usual, "deny file-read*")).toContain(`${HOME}/${name}`);
  expect(ruled(await profileOf({ isInstall: true }), "deny file-read*")).not.toContain(".npmrc");
  expect(ruled(await profileOf({ isReadOnly: true }), "allow file-write*")).not.toContain(cwd);
});

test("macOS's sandbox counts only where it works", async () => {
  expect((await findSeatbelt({ PATH })) !== undefined).toBe(process.platform === "darwin");
});
