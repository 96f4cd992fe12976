import { provesWith, type Sample } from "./setup.ts";

function sample(
  script: string,
  packages: object,
  header: string,
  one: (name: string, call: string, pages: number) => string,
  more = {},
  footer = "",
): Sample {
  return {
    project: {
      "package.json": JSON.stringify({ name: "tiny", scripts: { test: script }, devDependencies: packages, ...more }),
      ".gitignore": "node_modules\n.tap\n.nyc_output\ncoverage\n.yarn\n.pnp.*\nyarn.lock\n",
    },
    file: "src/pages.js",
    source: (line) => `exports.pages = (total, size) => {\n${line}\n};\n`,
    faulty: "  return Math.floor(total / size);",
    mended: "  return Math.ceil(total / size);",
    testFile: "test/pages.test.js",
    tests: (cases) =>
      [
        'const assert = require("node:assert");\nconst { pages } = require("../src/pages.js");',
        header,
        ...cases.map(([name, items, pages]) => one(name, `pages(${items}, 10)`, pages)),
        footer,
      ].join("\n"),
  };
}

const asserting = (name, call, pages) => `test("${name}", () => assert.strictEqual(${call}, ${pages}));`;
const byMethod =
  (method: string, end = "") =>
  (name, call, pages) =>
    `test("${name}", (t) => { t.${method}(${call}, ${pages}); ${end} });`;
const NODE_TEST = 'const test = require("node:test");';

provesWith(
  "node:test, with a reporter of its own",
  sample("node --test --test-reporter=dot", {}, NODE_TEST, asserting),
);
provesWith("vitest", {
  ...sample("vitest --globals", { vitest: "3" }, "", asserting),
  newTestFile: "test/last.test.js",
  isAppended: true,
});
provesWith(
  "jest, in a script that sets NODE_OPTIONS",
  sample("NODE_OPTIONS=--no-warnings jest", { jest: "29" }, "", asserting),
);
provesWith(
  "mocha, under c8",
  sample("c8 mocha --bail -R dot", { mocha: "11", c8: "10" }, "const test = it;", asserting),
);
provesWith("ava", sample("ava", { ava: "6" }, 'const test = require("ava");', byMethod("is")));
provesWith(
  "tap 16",
  sample("tap --no-check-coverage", { tap: "16" }, 'const { test } = require("tap");', byMethod("equal", "t.end();")),
);
provesWith("tap 21", sample("tap", { tap: "21" }, 'const { test } = require("tap");', byMethod("equal", "t.end();")));
provesWith(
  "tape, under nyc",
  sample(
    "nyc tape 'test/*.js'",
    { tape: "5", nyc: "15" },
    'const test = require("tape");',
    byMethod("equal", "t.end();"),
  ),
);
provesWith("uvu", sample("uvu test", { uvu: "0.5" }, 'const { test } = require("uvu");', asserting, {}, "test.run();"));

for (const packageManager of ["pnpm@9.15.9", "yarn@1.22.22", "yarn@4.12.0"]) {
  provesWith(
    `${packageManager}, fetched if it is missing`,
    sample("mocha", { mocha: "11" }, "const test = it;", asserting, { packageManager }),
  );
}
