import type { Script } from "../../support/model/index.ts";
import { type Files, Project } from "../../support/project.ts";
import { claim, finds, fixWith, write } from "../../support/shop.ts";

export const FILE = "src/pages.js";
export const TEST = "test/count.test.js";
export const FLOOR = "  return Math.floor(total / size);";
export const CEIL = "  return Math.ceil(total / size);";

const FIRST = "export const first = (items) => items[0];\n";
export const pages = (body: string, more = "") =>
  `${FIRST}export function pageCount(total, size) {\n${body}\n}\n${more}`;
export const manifest = (test: string, more = {}) =>
  JSON.stringify({ name: "tiny", type: "module", scripts: { test }, ...more });

/** A node:test file with one test for each entry. */
export const suite = (tests: Record<string, string>) =>
  [
    'import assert from "node:assert";',
    'import fs from "node:fs";',
    'import test from "node:test";',
    'import * as p from "../src/pages.js";',
    ...Object.entries(tests).map(([name, body]) => `test("${name}", async () => { ${body}; });`),
    "",
  ].join("\n");

/** A statement that sets `runs` to how often it has run. Installed packages are all that outlasts a run of tests. */
export const COUNT_RUNS =
  'fs.mkdirSync("node_modules", { recursive: true }); fs.appendFileSync("node_modules/.ran", "x"); const runs = fs.statSync("node_modules/.ran").size';

export const FIRST_TEST = { first: "assert.equal(p.first([7]), 7)" };
export const COUNT_TEST = { count: "assert.equal(p.pageCount(11, 10), 2)" };
export const RIGHT_FIX = { [FILE]: pages(CEIL), [TEST]: suite(COUNT_TEST) };

/** A project whose branch adds a page count that rounds down. It has no configuration. */
export function pager(base: Files = {}, change: Files = {}) {
  return Project.with(
    { "package.json": manifest("node --test"), [FILE]: FIRST, "test/first.test.js": suite(FIRST_TEST), ...base },
    { [FILE]: pages(FLOOR), ...change },
  );
}

/** A team that reports the finding while its code stands, and whose fixer writes these files. */
export function fixing(files: Files, testFile: string | null = TEST, finding = {}): Record<string, Script> {
  const edits = Object.entries(files).map(([path, text]) =>
    text === null ? (["delete_file", { path }] as const) : write(path, `${text}`),
  );
  return {
    review: finds(claim({ title: "The last page is lost", file: FILE, line: 3, excerpt: FLOOR, ...finding })),
    fix: (call) => fixWith(call, edits, testFile),
  };
}
