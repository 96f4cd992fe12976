import { describe, expect, it } from "vitest";
import { analyseContracts } from "../../src/contracts/analyse.ts";

type Tree = Record<string, string | undefined>;
const files = (tree: Tree) => ({
  paths: Object.keys(tree).filter((path) => tree[path] !== undefined),
  read: async (path: string) => tree[path],
});
const manifest = (fields: object = {}) => JSON.stringify({ name: "lib", ...fields });

/** The lines that use each break, beside the problems. */
async function analyse(before: Tree, change: Tree, consumer: Record<string, string[]> = {}) {
  const tree = Object.fromEntries(Object.entries(consumer).map(([path, lines]) => [path, lines.join("\n")]));
  const { breaks, problems } = await analyseContracts(
    { before: files(before), after: files({ ...before, ...change }), changed: Object.keys(change) },
    async () => [{ name: "app", files: files(tree) }],
  );
  const found = breaks.map(({ kind, symbol, change, uses }) => [
    `${kind} ${symbol}: ${change}`,
    uses.map(({ line }) => line),
  ]);
  return { ...Object.fromEntries(found), ...(problems.length > 0 && { problems }) };
}

describe("JavaScript and TypeScript", () => {
  const library = {
    "package.json": manifest({ exports: { types: "./dist/index.d.ts", import: "./dist/index.mjs" } }),
    "src/index.ts": 'export * from "./a.js";',
    "src/a.ts": 'export * from "./index.js"; export const kept = 1, gone = 2; export interface Shape {}',
  };
  const removal = { "src/a.ts": "export const kept = 1;" };

  it.each([
    [
      ["// é😀", "import {", "gone as g } from 'lib';", "g();", "(g) => g;", "x.g;", "({ g });", "// g"],
      [3, 4, 7],
    ],
    [["import * as l from 'lib';", "l.kept;", "l['gone'];", "function f() { const l = {}; l.gone }"], [3]],
    [["import l from 'lib';", "const { gone } = l;", "<gone.X />;"], [2]],
    [
      ["const { gone: g = 1 } = require('lib');", "g;", "require('lib').gone;"],
      [1, 3],
    ],
    [["var l = __importStar(require('lib'));", "(0, l.gone)();"], [2]],
    [["import l = require('lib');", "l.gone;"], [2]],
    [
      ["(await import('lib')).gone;", "import('lib').then(({ gone }) => 1);", "import('lib').then(m => m.gone);"],
      [1, 2, 3],
    ],
    [["export { gone as x } from 'lib';", "export { kept as gone } from 'lib';"], [1]],
    [["import { gone } from 'lib-two';", "import { kept } from 'lib';", "gone('lib');"], []],
  ])("finds a removed export in %j", async (source, lines) => {
    const found = await analyse(library, removal, { "a.tsx": source, "node_modules/b/b.js": ["require('lib').gone"] });
    expect(found).toEqual({ "js-export gone: removed": lines, "ts-type Shape: removed": [] });
  });

  it("finds a removed type", async () => {
    const source = [
      "import type { Shape } from 'lib';",
      "let a: Shape;",
      "function f<Shape>(a: Shape) {}",
      "let b: import('lib').Shape;",
      "import * as l from 'lib';",
      "let c: l.Shape;",
    ];
    expect((await analyse(library, removal, { "a.ts": source }))["ts-type Shape: removed"]).toEqual([1, 2, 4, 6]);
  });

  it.each([
    ["index.js", "exports.a = 1; exports.b = 2;", "exports.a = 1;"],
    ["index.js", "module.exports = { a, b() {} };", "const api = { a }; module.exports = api;"],
    ["index.js", "function f() {} f.b = 1; module.exports = f;", "module.exports = function () {};"],
    ["index.js", "Object.defineProperty(exports, 'b', {});", "Object.assign(module.exports, { a });"],
    ["index.js", "tslib.__exportStar(require('./b'), exports);", "exports.a = 1;"],
    ["index.d.ts", "declare namespace L { const b: 1 }\nexport = L;", "declare namespace L {}\nexport = L;"],
    ["index.d.ts", "declare module 'lib' { const b: 1 }", "declare module 'lib' {}"],
  ])("reads %s: %s", async (file, before, after) => {
    const provider = { "package.json": manifest(), "b.js": "exports.b = 1;", [file]: before };
    expect(await analyse(provider, { [file]: after }, { "a.js": ["require('lib').b"] })).toEqual({
      "js-export b: removed": [1],
    });
  });

  it.each([
    "export * from 'other';",
    "module.exports = make();",
    "for (const k of all) exports[k] = 1;",
    "fill(exports);",
  ])("claims no removal behind %s", async (after) => {
    expect(
      await analyse(
        { "package.json": manifest(), "index.js": "export const b = 1;" },
        { "index.js": after },
        { "a.js": ["import { b } from 'lib';"] },
      ),
    ).toEqual({
      problems: [expect.stringContaining("Cannot tell whether lib lost exports")],
    });
  });

  it("says when a dependency's exports are no longer passed on", async () => {
    const before = { ...library, "src/index.ts": "export * from 'other';" };
    expect(await analyse(before, { "src/index.ts": "" }, { "a.js": ["import 'lib';"] })).toEqual({
      problems: [expect.stringContaining('"other"')],
    });
  });

  it("reports a broken manifest and claims nothing", async () => {
    expect(await analyse(library, { "package.json": "{" })).toEqual({
      problems: [expect.stringContaining("not a valid manifest")],
    });
  });

  it("finds removed subpaths in a monorepo, and deep imports that a new map closes", async () => {
    const wild = { "./x/*": "./dist/x/*.js" };
    const before = {
      "p/package.json": manifest({ exports: { ...wild, "./old": "./old.js" } }),
      "p/old.js": "",
      "p/src/x/a.ts": "",
      "p/src/x/b.ts": "",
    };
    const source = ["import 'lib/old';", "import 'lib/x/a';", "import 'lib/x/b';"];
    expect(
      await analyse(
        before,
        { "p/package.json": manifest({ exports: wild }), "p/src/x/a.ts": undefined },
        { "a.js": source },
      ),
    ).toEqual({
      "js-export lib/old: entry point removed": [1],
      "js-export lib/x/a: entry point removed": [2],
    });
    const open = { "package.json": manifest(), "index.js": "", "util.js": "" };
    const found = await analyse(
      open,
      { "package.json": manifest({ exports: "./index.js" }) },
      { "a.js": ["require('lib/util.js')", "require('lib')"] },
    );
    expect(found["js-export lib/util: entry point removed"]).toEqual([1]);
  });

  it.each([
    ["index.ts", "(a: string) {}", "(a: string, b: number) {}", { "js-export f: needs 2 arguments, was 1": [2, 3] }],
    ["index.ts", "(a: string, b?: number) {}", "(a: string) {}", { "js-export f: takes at most 1 argument": [4] }],
    [
      "index.ts",
      "(a: string) {}",
      "(a: number) {}",
      { "js-export f: TS2345: Argument of type 'string' is not assignable to parameter of type 'number'.": [2] },
    ],
    ["index.ts", "(a: string) {}", "(a: string | number, b = 1) {}", {}],
    ["index.js", "(a) {}", "(a, b) { return b.c; }", { "js-export f: needs 2 arguments, was 1": [2, 3] }],
    ["index.js", "(a) {}", "(a, b) { return b || a; }", {}],
  ])("in %s, flags only the calls that %s took and %s does not", async (file, before, after, expected) => {
    const source = ["import { f } from 'lib';", "f('a');", "f(x);", "f(x, 1);", "f(...x);", "use(f);"];
    const provider = { "package.json": manifest(), [file]: `export function f${before}` };
    expect(await analyse(provider, { [file]: `export function f${after}` }, { "a.ts": source })).toEqual(expected);
  });
});

describe("Python", () => {
  const library = {
    "src/lib/__init__.py": "import os\nfrom ._core import *",
    "src/lib/_core.py": "def gone(): pass\ndef _hidden(): pass\nkept = 1",
    "src/lib/old.py": "",
  };

  it("finds removed names and modules", async () => {
    const source = [
      "from lib import gone as g, kept",
      "g()",
      "def f(g): return g",
      "import lib as l",
      "l.gone",
      "x.gone(g=1)",
      "import lib.old",
      "from lib import *",
      "gone()",
    ];
    const change = {
      "src/lib/__init__.py": "from ._core import *",
      "src/lib/_core.py": "kept = 1",
      "src/lib/old.py": undefined,
    };
    expect(await analyse(library, change, { "a.py": source })).toEqual({
      "python-name gone: removed": [1, 2, 5, 9],
      "python-name lib.old: module removed": [7],
    });
  });

  it.each([{ "lib/_core.py": "kept = 1" }, { "lib/_core.py": undefined }])(
    "finds a name that is still passed on, from where it is gone: %j",
    async (change) => {
      const provider = {
        "lib/__init__.py": "from .shapes import Box\nfrom ._native import fast",
        "lib/shapes/__init__.py": "from .._core import Shape as Box",
        "lib/_core.py": "class Shape: pass",
      };
      const found = await analyse(provider, change, { "a.py": ["from lib import fast", "from lib import Box"] });
      expect([Object.keys(found), found["python-name Box: removed"]]).toEqual([["python-name Box: removed"], [2]]);
    },
  );

  it("sees a removal in a module that only reads globals()", async () => {
    const after = "kept = globals()['x'] == list(globals().values())\nsys.modules['other'] = kept";
    const found = await analyse({ "lib.py": "gone = 1" }, { "lib.py": after }, { "a.py": ["from lib import gone"] });
    expect(found).toEqual({ "python-name gone: removed": [1] });
  });

  it.each(["def __getattr__(name): pass", "globals()[key] = 1", "fill(globals())", "from other import *"])(
    "claims no removal behind %s",
    async (after) => {
      const change = { "src/lib/__init__.py": after };
      expect(Object.keys(await analyse(library, change, { "a.py": ["import lib"] }))).toEqual(["problems"]);
      expect(await analyse(library, change, { "a.py": ["import other"] })).toEqual({});
    },
  );
});

it("finds removed Go names and packages, but not moved or internal ones", async () => {
  const library = {
    "go.mod": "module example.com/lib/v2\n",
    "a.go": "package lib\nfunc Gone() {}\nfunc Moved() {}\nfunc hidden() {}\ntype Shape struct{}",
    "old/a.go": "package old",
    "internal/a.go": "package internal\nvar A int",
    "cmd/a.go": "package main\nvar A int",
  };
  const change = {
    "a.go": undefined,
    "b.go": "package lib\nfunc Moved() {}",
    "old/a.go": undefined,
    "internal/a.go": undefined,
    "cmd/a.go": undefined,
  };
  const source = [
    "package app",
    'import "example.com/lib/v2"',
    'import o "example.com/lib/v2/old"',
    "var s lib.Shape",
    "func a() { lib := lib.Gone(); x.Gone()",
    "lib.Gone() }",
    "func b(lib T) { lib.Gone() }",
    "func (lib T) c() { _ = lib.Gone }",
  ];
  expect(await analyse(library, change, { "a.go": source })).toEqual({
    "go-name Gone: removed": [5],
    "go-name Shape: removed": [4],
    "go-name example.com/lib/v2/old: package removed": [3],
  });
});
