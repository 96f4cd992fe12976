import { describe, expect, test } from "vitest";
import { appendCases } from "../../../src/loop/fix/placement/append-cases.ts";
import { usualName } from "../../../src/loop/fix/placement/home.ts";
import { hasNewNamesake, mergeAddedCases } from "../../../src/loop/fix/placement/merge-cases.ts";

const js = (names: string, ...cases: string[]) =>
  `import { expect, test } from "vitest";\nimport { ${names} } from "../src/a.js";\n${cases.map((one) => `\n${one}\n`).join("")}`;
const jsCase = (name: string) => `test("${name}", () => {\n  expect(${name}()).toBe(1);\n});`;
const append = (extension: string, home: string, content: string, folder = "test") =>
  appendCases({ file: `test/a${extension}`, content: home }, { file: `${folder}/b${extension}`, content });

describe("appending a test's cases", () => {
  const HOME = js("b", jsCase("b"));

  test("adds only the names that are missing, in order", async () => {
    expect(await append(".js", HOME, js("a, b, c", `// Why.\n${jsCase("c")}`))).toBe(
      js("a, b, c", jsCase("b"), `// Why.\n${jsCase("c")}`),
    );
  });

  test("rewrites a relative import from another folder", async () => {
    const content = `import { test } from "vitest";\nimport { c } from "../../src/c.js";\n${jsCase("c")}\n`;
    expect(await append(".js", HOME, content, "test/bugs")).toContain('"vitest";\nimport { c } from "../src/c.js";\n');
  });

  test("extends a require", async () => {
    const of = (names: string) => `"use strict";\nconst { ${names} } = require("../a");\n`;
    expect(await append(".js", `${of("a")}\na();\n`, `${of("b")}b();\n`)).toBe(`${of("a, b")}\na();\n\nb();\n`);
  });

  test("keeps Python's main block last", async () => {
    const main = '\n\nif __name__ == "__main__":\n    main()\n';
    const home = `from shop import a\n\n\ndef test_a():\n    assert a()\n${main}`;
    const content = `import pytest\nfrom shop import b\n\n@pytest.mark.slow\ndef test_b():\n    assert b()\n${main}`;
    expect(await append(".py", home, content)).toBe(
      `import pytest\nfrom shop import a, b\n\n\ndef test_a():\n    assert a()\n\n\n@pytest.mark.slow\ndef test_b():\n    assert b()\n${main}`,
    );
  });

  test.each([
    ['import "testing"', 'import "strings"\nimport "testing"'],
    ['import (\n\t"testing"\n)', 'import (\n\t"strings"\n\t"testing"\n)'],
  ])("adds to Go's %j", async (before, after) => {
    const content = 'package a\n\nimport (\n\t"strings"\n\t"testing"\n)\n\nfunc TestB(t *testing.T) {}\n';
    expect(await append(".go", `package a\n\n${before}\n\nfunc TestA(t *testing.T) {}\n`, content)).toBe(
      `package a\n\n${after}\n\nfunc TestA(t *testing.T) {}\n\nfunc TestB(t *testing.T) {}\n`,
    );
  });

  test.each([
    ["a hook", ".js", HOME, js("b", "beforeEach(() => {});", jsCase("c"))],
    ["a mock", ".js", HOME, js("b", 'vi.mock("../src/a.js");', jsCase("c"))],
    ["an import for its effect", ".js", HOME, `import "./polyfill.js";\n${jsCase("c")}`],
    ["a name from another module", ".js", HOME, `import { b } from "../src/other.js";\n${jsCase("c")}`],
    ["a test of the same name", ".py", "def test_a():\n    assert 1\n", "def test_a():\n    assert 2\n"],
    ["another package", ".go", "package a\n", "package a_test\n\nfunc TestB() {}\n"],
    ["another language", ".rb", "a\n", "b\n"],
  ])("refuses %s", async (_, extension, home, content) => {
    expect(await append(extension, home, content)).toBeUndefined();
  });
});

describe("two fixers' cases in one file", () => {
  test("merge, with both names in the import", async () => {
    const [a, b, c] = ["a", "b", "c"].map(jsCase);
    expect(await mergeAddedCases("a.test.js", js("a", a), js("a, b", a, b), js("a, c", a, c))).toBe(
      js("a, b, c", a, b, c),
    );
  });

  test("merge inside one group", async () => {
    const group = (...names: string[]) => js("a", `describe("a", () => {\n${names.map(jsCase).join("\n\n")}\n});`);
    expect(await mergeAddedCases("a.test.js", group("a"), group("a", "b"), group("a", "c"))).toBe(group("a", "b", "c"));
  });

  test("may not share a name", async () => {
    const sides = ["def test_a():\n    assert 1\n", "def test_a():\n    assert 2\n"];
    expect(await hasNewNamesake("test_a.py", sides.join(""), sides)).toBe(true);
    expect(await hasNewNamesake("test_a.py", sides.join(""), [sides.join("")])).toBe(false);
  });
});

test.each([
  ["test/bug.test.js", "src/tax.js", ["src/price.js", "test/price.spec.js"], "test/tax.spec.js"],
  ["tests/test_bug.py", "shop/tax/__init__.py", ["shop/price.py", "tests/test_price.py"], "tests/test_tax.py"],
  ["a/bug_test.go", "a/tax.go", ["a/price.go", "a/price_test.go"], "a/tax_test.go"],
  ["test/bug.test.js", "src/tax.js", ["src/price.js", "test/checkout-flow.test.js"], undefined],
  ["test/bug.test.js", "src/tax.js", ["src/tax.js", "test/tax.test.js"], undefined],
  ["test/BugTest.java", "src/Tax.java", ["src/Price.java", "test/PriceTest.java"], undefined],
])("the usual name of %s for %s among %j is %s", (file, source, paths, expected) => {
  expect(usualName(file, source, paths)).toBe(expected);
});
