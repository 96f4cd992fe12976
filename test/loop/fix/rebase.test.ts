import { expect, test } from "vitest";
import { mergeTexts } from "../../../src/loop/fix/rebase.ts";

const BASE = "a\nb\nc\nd\n";

test.each([
  ["edits of different lines", "A\nb\nc\nd\n", "a\nb\nc\nD\n", false, "A\nb\nc\nD\n"],
  ["the same edit", "A\nb\nc\nd\n", "A\nb\nc\nd\n", false, "A\nb\nc\nd\n"],
  ["two edits of one line", "A\nb\nc\nd\n", "X\nb\nc\nd\n", true, undefined],
  ["two insertions at one place in source", `${BASE}x\n`, `${BASE}y\n`, false, undefined],
  ["two new tests at one place", `${BASE}x\n`, `${BASE}y\n`, true, `${BASE}x\ny\n`],
])("merging %s", (_, ours, theirs, keepsBoth, expected) => {
  expect(mergeTexts(BASE, ours, theirs, keepsBoth)).toBe(expected);
});
