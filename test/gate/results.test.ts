import { expect, test } from "vitest";
import { dotnet } from "../../src/gate/languages/dotnet.ts";
import { parseJUnit } from "../../src/gate/results/junit.ts";
import { parseTap } from "../../src/gate/results/tap.ts";
import { codeWithoutTests } from "../../src/util/syntax/declarations.ts";
import { folder } from "../platform/shell/setup.ts";

const brief = (tests) => tests.map(({ name, status }) => `${status} ${name}`);

test("JUnit: nested suites, errors, skips, entities and CDATA", async () => {
  const xml = `\uFEFF<?xml version="1.0"?><testsuites><testsuite><testsuite>
    <testcase classname="A" name="a &amp; b" file="/work/a.py"/>
    <testcase classname="A" name="007"><error type="Boom" message="x&#10;y"><![CDATA[<trace>]]></error></testcase>
    <testcase name="later"><skipped/></testcase></testsuite></testsuite></testsuites>`;
  const tests = await parseJUnit([xml, "<testsuite><testcase"], "/work");
  expect(brief(tests)).toEqual(["passed A › a & b", "failed A › 007", "skipped later"]);
  expect([tests[0].file, tests[1].error]).toEqual(["a.py", "Boom: x\ny\n<trace>"]);
});

test("JUnit: thousands of escaped characters are no attack", async () => {
  const xml = `<testsuite>${'<testcase name="&lt;&gt;"/>'.repeat(5000)}</testsuite>`;
  expect(await parseJUnit([xml], "/")).toHaveLength(5000);
});

test("TAP: a banner before it, directives, and a stream that is cut short", async () => {
  const tap =
    "> npm test\nTAP version 13\n# adds\nok 1 equal\nnot ok 2 equal\n# later\nok 3 x # SKIP\n# ends\nok 4 y\n";
  expect(brief(await parseTap(tap, "assertions"))).toEqual([
    "passed adds",
    "failed adds",
    "skipped later",
    "passed ends",
  ]);
});

test("dotnet: asks for TRX, reads it, and filters by class", async () => {
  const results = folder({
    "run.trx": `<TestRun xmlns="http://microsoft.com/schemas/VisualStudio/TeamTest/2010"><Results>
      <UnitTestResult testName="Shop.PagesTests.Whole" outcome="Passed"/>
      <UnitTestResult testName="Shop.PagesTests.Partial" outcome="Failed"><Output><ErrorInfo><Message>Expected 2</Message></ErrorInfo></Output></UnitTestResult>
      <UnitTestResult testName="Shop.PagesTests.Later" outcome="NotExecuted"/></Results></TestRun>`,
  });
  const [framework] = dotnet.frameworks;
  const command = "dotnet test Shop.sln";
  expect(framework.instrument(command, { root: results, results })).toBe(
    `dotnet test --logger trx --results-directory ${results} Shop.sln`,
  );
  const [suite] = await framework.read({ command, root: results, results });
  expect(suite.tests.map(({ status, error }) => [status, error])).toEqual([
    ["passed", undefined],
    ["failed", "Expected 2"],
    ["skipped", undefined],
  ]);
  expect(suite.commandFor({ files: [{ path: "a.cs", text: "public class PagesTests {}" }] })).toBe(
    "dotnet test Shop.sln --filter 'FullyQualifiedName~PagesTests'",
  );
});

test.each([
  ["a.ts", "f(a, 1);", "/** Why. */\nf(\n  a, // first\n  1\n);", true],
  ["a.js", 'f("a // b");', 'f("a // c");', false],
  ["a.js", "f(`a b`);", "f(`a  b`);", false],
  ["a.py", "def f():\n    return 1\n", 'def f():\n    """Why."""\n    # so\n    return 1\n', true],
  ["a.js", "function f() { return\n1 }", "function f() { return 1 }", false],
  ["a.html", "<b>a</b><b>b</b>", "<b>a</b> <b>b</b>", false],
  ["a.py", "if a:\n    b()\nc()\n", "if a:\n    b()\n    c()\n", false],
  ["a.go", "package a\n", "//go:build linux\npackage a\n", false],
  ["a.go", "package a\nfunc F() { g() }\n", "package a\n\n// F is.\nfunc F() {\n\tg()\n}\n", true],
  ["a.rb", "f(1)\n", "=begin\nwhy\n=end\nf(1) # so\n", true],
  ["A.java", "class A { int a = 1; }", "/** A. */ class A {\n  int a = 1; // one\n}", true],
  ["a.kt", "val a = 1", "/* why */\nval  a=1 // one", true],
  ["a.kt", "val a = 1", "val a = 2", false],
  ["a.yml", "a:\n  b: 1\n", "a:\nb: 1\n", false],
])("%s: %j and %j are the same code: %s", async (path, before, after, same) => {
  expect((await codeWithoutTests(path, before)) === (await codeWithoutTests(path, after))).toBe(same);
});
