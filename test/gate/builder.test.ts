import { expect, test } from "vitest";
import { Builder } from "../../src/gate/worktree/builder.ts";
import { project } from "./runs.ts";

const built = (name: string, dependsOn: string[] = []) =>
  project(name, { dependsOn, build: [{ command: "build", source: "" }] });
const PROJECTS = [built("core"), built("web", ["core"]), built("tool")];
const treeWith = (...paths: string[]) => ({ paths, entry: (path) => (paths.includes(path) ? { id: "1" } : undefined) });

test.each([
  ["core/src/a.js", "dist/a.js", false, ["core", "web"]],
  ["web/src/a.js", "dist/a.js", false, ["web"]],
  ["core/test/a.test.js", "dist/a.js", false, []],
  ["core/test/a.test.js", "dist/test/b.test.js", false, ["core"]],
  ["core/test/a.test.js", "dist/a.js", true, ["core"]],
])("a new %s, where builds make %s and are checked: %j, builds %j again", async (path, output, isChecked, expected) => {
  const ran: string[] = [];
  const builder = new Builder(PROJECTS, async ({ name }) => {
    ran.push(name);
    return { made: new Map([[output, { kind: "file" }]]) };
  });
  await builder.build(treeWith(), PROJECTS);
  expect(ran.splice(0)).toEqual(["core", "web", "tool"]);
  const changed = treeWith(`packages/${path}`);
  builder.dropStale(changed, isChecked);
  await builder.build(changed, PROJECTS);
  expect(ran).toEqual(expected);
});
