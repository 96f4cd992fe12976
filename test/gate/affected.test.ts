import { expect, test } from "vitest";
import { affectedBy, feedsBuild, neededBy } from "../../src/gate/affected.ts";
import { importsFile } from "../../src/gate/related-tests.ts";
import { project } from "./runs.ts";

const core = project("core", { dependsOn: ["adapter"] });
const adapter = project("adapter", { dependsOn: ["core"] });
const web = project("web", { dependsOn: ["adapter"] });
const PROJECTS = [project(".", { checks: [] }), core, adapter, web, project("tool")];
const names = (projects) => projects.map(({ name }) => name).join(" ");

test.each([
  ["packages/core/src/a.js", "core adapter web"],
  ["packages/web/src/a.js", "web"],
  ["packages/tool/package.json", "tool"],
  ["package-lock.json", ". core adapter web tool"],
  ["README.md", "."],
])("%s affects: %s", (path, expected) => {
  expect(names(affectedBy(PROJECTS, [path]))).toBe(expected);
});

test("a project needs what it depends on and what lies around it", () => {
  expect(names(neededBy(PROJECTS, web))).toBe(". core adapter web");
});

test("a build is fed by its own files and its dependencies' source", () => {
  const paths = ["web/test/a.test.js", "core/src/a.js", "core/test/a.test.js", "tool/src/a.js"];
  expect(paths.map((path) => feedsBuild(PROJECTS, web, [`packages/${path}`]))).toEqual([true, true, false, false]);
});

test.each([
  ['import { a } from "../src/pages.js";', "src/pages.ts", true],
  ['const a = require("../src");', "src/index.js", true],
  ['const a = require("..");', "index.js", true],
  ['} from "@/cart/pages.js";', "src/cart/pages.ts", true],
  ['import a from "@/admin/pages.js";', "src/cart/pages.ts", false],
  ['import a from "./pages.js";', "src/pages.js", false],
  ['import a from "../src/pages-old.js";', "src/pages.js", false],
])("in test/a.test.js, %s imports %s: %j", (line, path, expected) => {
  expect(importsFile(line, "test/a.test.js", path)).toBe(expected);
});

test("a Python import names a file without quotes", () => {
  const lines = ["from shop.pages import count", "from shop import pages", "from shop import pages_old"];
  expect(lines.map((line) => importsFile(line, "tests/test_a.py", "shop/pages.py"))).toEqual([true, true, false]);
});
