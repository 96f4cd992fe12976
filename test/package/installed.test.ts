import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { dispatch, hosted } from "../support/hosted.ts";
import { libraryUser } from "../support/library-user.ts";
import { BUILD, ROOT, startNode } from "../support/process.ts";
import { Project, scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

const { files } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

/** The files that the package lists, with no node_modules in reach. */
function shipped(): string {
  const copy = scratch();
  for (const name of [...files, "package.json"]) cpSync(join(BUILD, name), join(copy, name), { recursive: true });
  return copy;
}

test("the shipped files run the loop, and find their prompts, grammars and templates, with no node_modules", async () => {
  const [copy, project, model] = [shipped(), shop(), await team()];
  const cli = (from, ...args) =>
    startNode([join(copy, "dist/cli.js"), ...args], from.dir, { ...from.env, ...model.env() });
  expect((await cli(project, "run")).stdout).toContain("1 proven");
  for (const flags of [[], ["--app"], ["--skill"]]) expect((await cli(project, "init", ...flags)).status).toBe(0);

  const provider = Project.with(
    { "package.json": '{"name":"lib","main":"index.js"}', "index.js": "export const a = 1;\n" },
    { "index.js": "export const b = 1;\n" },
  );
  const consumer = scratch();
  writeFiles(consumer, { "use.ts": 'import { a } from "lib";\n' });
  expect((await cli(provider, "contracts", "--consumer", consumer)).stdout).toContain("use.ts:1");

  const { pull, env } = await hosted(shop());
  writeFiles(copy, { "event.json": JSON.stringify(dispatch()[1]) });
  const job = {
    GITHUB_EVENT_NAME: "workflow_dispatch",
    GITHUB_EVENT_PATH: "event.json",
    GITHUB_REPOSITORY: "acme/shop",
    INPUT_MODE: "audit",
  };
  await startNode([join(copy, "action/launch.mjs")], copy, { ...project.env, ...env, ...job });
  expect([pull.reviews.length, existsSync(join(copy, "node_modules"))]).toEqual([1, false]);
});

test("the library audits and runs, and its types hold in a strict project", async () => {
  const [project, model] = [shop(), await team()];
  const program = `import { audit, BugteamError, exitStatus, reportSchema, run } from "bugteam";
const found = reportSchema.parse(await audit({ directory: ${JSON.stringify(project.dir)} }));
const fixed = await run({ directory: ${JSON.stringify(project.dir)}, maxLoops: 3 });
// @ts-expect-error
const refused = await audit({ directory: ${JSON.stringify(project.dir)}, depth: "deep" }).catch((error) => error instanceof BugteamError);
console.log(found.findings[0]?.severity, exitStatus(found), fixed.exit, refused);`;
  const user = libraryUser(BUILD, program);
  expect((await startNode(["use.mjs"], user.dir, { ...project.env, ...model.env() })).stdout).toBe(
    "P1 1 converged true\n",
  );
  expect(user.typeErrors(project.env)).toBe("");
});
