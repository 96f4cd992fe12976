import { expect, test } from "vitest";
import { inertLine, inertLiteral, inertMarkdown } from "../../../src/core/report/inert.ts";
import { commitMessage } from "../../../src/loop/commit-message.ts";
import { clipLines } from "../../../src/util/markdown.ts";

const shown = (text) => text.replaceAll("\u200B", "·");

test.each([
  ["[a](//e.test)", "\\[a](//e.test)"],
  ["\\[a](//e.test)", "\\\\\\[a](//e.test)"],
  ["[a]: //e.test", "\\[a]: //e.test"],
  ["<https://e.test>", "<·`https://e.test`>"],
  ["See https://e.test/a_b, or WWW.e.test.", "See `https://e.test/a_b`, or `WWW.e.test`."],
  ["a@e.test has lib@1.2.0", "a@·e.test has lib@1.2.0"],
  ["`open https://e.test", "\\`open `https://e.test`"],
  ["`a`https://e.test", "`a`·`https://e.test`"],
  ["`calls[0](a_b * 2)` stays", "`calls[0](a_b * 2)` stays"],
])("%s holds no link, in a line or in prose", (text, expected) => {
  expect([shown(inertLine(text)), shown(inertMarkdown(text))]).toEqual([expected, expected]);
});

test.each([
  ["**Use**\n- this:\n  ```js\n  a[0](b)\n  ```\n[a]", "**Use**\n- this:\n```js\na[0](b)\n```\n\\[a]"],
  ["```suggestion\nopen", "\n```\nopen\n```"],
  ["~~~mermaid\nclick a\n~~~", "\n```\nclick a\n```"],
  ["`a|[b](c)`\n-|-", "`a\\|[b](c)`\n-|-"],
  ["other/repo#1", "other/repo#·1"],
])("the prose %j is posted as %j", (text, expected) => {
  expect(shown(inertMarkdown(text))).toBe(expected);
});

test.each([
  ["**a** ~b~ `c` | d", "\\*\\*a\\*\\* \\~b\\~ \\`c\\` \\| d"],
  ["app/[id]/__init__.py $a$ snake_case", "app/\\[id]/\\_\\_init\\_\\_.py \\$a\\$ snake_case"],
  ["# After #12\\", "·# After #·12\\\\"],
])("the title %s is shown as it was typed", (text, expected) => {
  expect(shown(inertLiteral(text))).toBe(expected);
});

test("a cut opens no code span", () => {
  expect(clipLines("One\nSee `https://e.test/long` too", 25)).toBe("One\nSee …");
});

test.each([
  ["notes/#12.md, a#3 and (gh-4) changed", "notes/#·12.md, a#·3 and (gh-·4) changed"],
  ["acme/lib#12 waits, and `#333` is grey", "acme/lib#12 waits, and `#333` is grey"],
])("the line %s links to no issue but a named repository's", (text, expected) => {
  expect(shown(inertLine(text))).toBe(expected);
});

test("a commit message links to no issue", () => {
  const message = commitMessage({ runId: "a", patch: "b" }, [], [], "skip GH-12 and a/b#3");
  expect(shown(message)).toContain("skip GH-·12 and a/b#·3");
});
