import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { IGNORED, json, member, tests, workspace } from "../gate/samples.ts";
import { type Files, Project, scratch } from "./project.ts";
import { claim, finds, fixWith, write } from "./shop.ts";

export const NAMES = ["pages", "taxes", "weights"];
const faulty = (name: string) => `exports.${name} = (total) => Math.floor(total);`;
export const mended = (name: string) => `${faulty(name).replace("floor", "ceil")}\n`;
export const sourceOf = (name: string) => `packages/core/src/${name}.js`;
const testOf = (name: string) => `packages/core/test/${name}.test.js`;

/** A workspace with three bugs in `core`. `web` depends on `core`, and `tool` does not. Each has a test that counts its runs. */
export function threeBugs(base: Files = {}, gate = {}) {
  const counters = scratch();
  const counting = (name: string) =>
    tests("node:fs", `test("counts", () => code.appendFileSync(${JSON.stringify(join(counters, name))}, "x"));`);
  const project = Project.with(
    {
      ...IGNORED,
      ...workspace(),
      ".github/bugteam.yml": json({ gate: { writable: [counters], ...gate } }),
      ...member("core"),
      ...member("web", { dependencies: { "@shop/core": "1.0.0" } }),
      ...member("tool"),
      ...Object.fromEntries(
        ["core", "web", "tool"].map((name) => [`packages/${name}/test/other.test.js`, counting(name)]),
      ),
      ...Object.fromEntries(
        NAMES.map((name) => [sourceOf(name), `exports.${name} = (total) => Math.floor(total + 0);\n`]),
      ),
      ...base,
    },
    Object.fromEntries(NAMES.map((name) => [sourceOf(name), `${faulty(name)}\n`])),
  );
  const runsOf = (name: string) => (existsSync(join(counters, name)) ? readFileSync(join(counters, name)).length : 0);
  return { project, runsOf };
}

export const nameAskedOf = (call) => NAMES.find((name) => call.instructions.includes(`"file": "${sourceOf(name)}"`));

/** A team that finds the three bugs, and fixes each with a test of its own. */
export const THREE_FIXES = {
  review: finds(
    ...NAMES.map((name) =>
      claim({ title: `${name} rounds down`, category: name, file: sourceOf(name), line: 1, excerpt: faulty(name) }),
    ),
  ),
  fix(call) {
    const name = nameAskedOf(call);
    const proof = tests(`../src/${name}.js`, `test("rounds up", () => assert.equal(code.${name}(1.5), 2));`);
    return fixWith(call, [write(sourceOf(name), mended(name)), write(testOf(name), proof)], testOf(name));
  },
};
