export const json = (value: unknown) => `${JSON.stringify(value)}\n`;

export const IGNORED = { ".gitignore": "node_modules\ndist\n.env\n.venv\ngenerated\n*.sqlite3\n" };
export const FLOOR = "exports.pages = (total, size) => Math.floor(total / size);\n";
export const CEIL = FLOOR.replace("floor", "ceil");
export const WHOLE = 'test("whole pages", () => assert.equal(code.pages(20, 10), 2));';
export const LAST = 'test("the last page", () => assert.equal(code.pages(21, 10), 3));';

/** A node:test file, in which `code` is the module. */
export const tests = (module: string, ...lines: string[]) =>
  [
    'const test = require("node:test");',
    'const assert = require("node:assert");',
    `const code = require("${module}");`,
    ...lines,
    "",
  ].join("\n");

/** A page count that rounds down, with a test that does not notice. */
export const pagesIn = (folder: string, ...lines: string[]) => ({
  [`${folder}src/pages.js`]: FLOOR,
  [`${folder}test/pages.test.js`]: tests("../src/pages.js", ...lines, WHOLE),
});

export const pagesFix = (folder: string, ...lines: string[]) => ({
  [`${folder}src/pages.js`]: CEIL,
  [`${folder}test/pages.test.js`]: tests("../src/pages.js", ...lines, WHOLE, LAST),
});

/** A workflow with one job. A string is a step that runs it. */
export function ci(...steps: (string | object)[]) {
  const runs = steps.map((step) => (typeof step === "string" ? { run: step } : step));
  const job = { "runs-on": "ubuntu-latest", steps: [{ uses: "actions/checkout@v4" }, ...runs] };
  return { ".github/workflows/ci.yml": json({ on: "pull_request", jobs: { test: job } }) };
}

export const workspace = (scripts = {}) => ({
  "package.json": json({ name: "shop", private: true, workspaces: ["packages/*"], scripts }),
});

export const member = (name: string, manifest = {}) => ({
  [`packages/${name}/package.json`]: json({
    name: `@shop/${name}`,
    version: "1.0.0",
    scripts: { test: "node --test test/" },
    ...manifest,
  }),
});

/** `web` imports `core` through the output of its build. */
export const BUILT_WORKSPACE = {
  ...workspace(),
  ...member("core", { main: "dist/pages.js", scripts: { build: "node build.js" } }),
  "packages/core/build.js": 'require("fs").cpSync("src", "dist", { recursive: true });\n',
  "packages/core/src/pages.js": FLOOR,
  ...member("web", { dependencies: { "@shop/core": "1.0.0" } }),
  "packages/web/test/pages.test.js": tests("@shop/core", WHOLE),
};

export const WORKSPACE_CI = ci(
  "npm install",
  "npm run build --workspaces --if-present",
  "npm test --workspaces --if-present",
);
