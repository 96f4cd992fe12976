import { expect, test } from "vitest";
import type { NewFinding } from "../../../src/core/findings/finding.ts";
import { identify } from "../../../src/core/findings/identify.ts";
import { matchPrevious } from "../../../src/core/findings/match.ts";
import { found, ONE_BUG, TWO_BUGS } from "./samples.ts";

/** For each fresh finding, the line of the earlier one that it is. */
function matchedLines(fresh: NewFinding[], earlier: NewFinding[]): (number | undefined)[] {
  const matches = matchPrevious(fresh, identify(earlier, 1, []));
  return fresh.map((newFinding) => matches.get(newFinding)?.line);
}

const at = (line: number, fields: Partial<NewFinding> = {}): NewFinding =>
  found("a", "The result is not checked", { line, excerpt: "write(file, data);", ...fields });

// Titles that name different parts of a line are left unmatched, on the side of caution.
test.each(ONE_BUG.filter(([, , title]) => !title.includes("catch")))(
  "reworded, shifted and renamed in %s: %s / %s",
  (excerpt, before, now) => {
    const fresh = found("b", now, { excerpt: `  ${excerpt}\n}`, line: 400, file: "src/basket.ts" });
    expect(matchedLines([fresh], [found("a", before, { excerpt })])).toEqual([10]);
  },
);

test.each(TWO_BUGS)("another bug in %s: %s / %s", (excerpt, before, now) => {
  expect(matchedLines([found("a", now, { excerpt })], [found("a", before, { excerpt })])).toEqual([undefined]);
});

test("the same mistake in other code, or in a second file, is new", () => {
  expect(matchedLines([at(11, { excerpt: "send(socket, reply);" })], [at(10)])).toEqual([undefined]);
  expect(matchedLines([at(10, { file: "copy.ts" }), at(90)], [at(10)])).toEqual([undefined, 10]);
});

test("the same kind of bug in another value on the line is new", () => {
  const excerpt = "send(user.email, order.id);";
  const [before, now] = [found("a", "user may be null", { excerpt }), found("a", "order may be null", { excerpt })];
  expect(matchedLines([now], [before])).toEqual([undefined]);
});

test("a finding outlives a small edit of its line", () => {
  expect(matchedLines([at(60, { excerpt: "write(file, data, mode);" })], [at(10)])).toEqual([10]);
});

test.each(["model", "analyzer"] as const)(
  "twins from a %s pair up in order, or by nearness when one is new",
  (origin) => {
    const twins = (...lines: number[]): NewFinding[] => lines.map((line) => at(line, { origin }));
    expect(matchedLines(twins(30, 20), twins(10, 20))).toEqual([20, 10]);
    expect(matchedLines(twins(5, 51), twins(50))).toEqual([undefined, 50]);
  },
);

test("a tool's finding must repeat its title, category and code", () => {
  for (const change of [
    { title: "The result is not checked here" },
    { category: "other" },
    { excerpt: "write(file, data); f()" },
  ]) {
    expect(matchedLines([at(10, { origin: "check", ...change })], [at(10, { origin: "check" })])).toEqual([undefined]);
  }
});

test("a fingerprint survives a shift and a rename, and twins get their own", () => {
  const prints = (...newFindings: NewFinding[]) => identify(newFindings, 1, []).map(({ fingerprint }) => fingerprint);
  expect(prints(at(70, { file: "new.ts" }), at(90, { file: "new.ts" }))).toEqual(prints(at(10), at(20)));
  expect(new Set(prints(at(10), at(20))).size).toBe(2);
  expect(prints(at(10, { title: "Cafe\u0301" }))).toEqual(prints(at(10, { title: "Caf\u00e9" })));
});
