import fc from "fast-check";
import { expect, test } from "vitest";
import { inertMarkdown } from "../../src/core/report/inert.ts";
import type { ChangedFile } from "../../src/platform/git/change.ts";
import { anchorOf } from "../../src/pull-request/anchors.ts";
import { marker, readMarker } from "../../src/pull-request/markers.ts";

const SEEDED = { seed: 20_260_101, numRuns: 300 };
const text = fc.string({ unit: fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("-->", "<!--", "\n", "```")) });

test("a marker carries any data after any text, also once GitHub's editor has changed the line ends", () => {
  const property = fc.property(text, text, (before, key) => {
    const body = `${before}\n${marker("once", { key })}`;
    expect(readMarker("once", body)).toEqual({ key });
    expect(readMarker("once", `${body}\n`.replaceAll("\n", "\r\n"))).toEqual({ key });
    expect(readMarker("status", body)).toBeUndefined();
  });
  fc.assert(property, SEEDED);
});

test("a marker that is quoted, followed by words, cut short or repeated by a model is none", () => {
  const property = fc.property(text, (key) => {
    const real = marker("once", { key });
    for (const body of [`> ${real}`, `${real}\nsaid it`, real.replace(/.{8} -->$/, " -->"), inertMarkdown(real)]) {
      expect(readMarker("once", body)).toBeUndefined();
    }
  });
  fc.assert(property, SEEDED);
});

test("a newer version's marker asks for an upgrade", () => {
  expect(() => readMarker("once", marker("once", { key: "a" }).replace(" v1 ", " v2 "))).toThrow("newer version");
});

test("an anchor lies in one hunk and on the finding's lines, and exists whenever the two meet", () => {
  const spans = fc.array(fc.tuple(fc.integer({ min: 2, max: 9 }), fc.nat(9)), { maxLength: 4 });
  const property = fc.property(spans, fc.nat(40), fc.nat(15), fc.boolean(), (gaps, line, length, isDeleted) => {
    let next = 0;
    const shown = gaps.map(([gap, size]) => {
      next += gap + size;
      return { start: next - size, lines: Array.from({ length: size }, (_, index) => next - size + index) };
    });
    const hunks = shown.map(({ start, lines }) =>
      isDeleted
        ? { oldStart: start, oldLines: lines.length, newStart: 0, newLines: 0 }
        : { oldStart: 1, oldLines: 1, newStart: start, newLines: lines.length },
    );
    const file = { path: "a", kind: "text", status: isDeleted ? "deleted" : "modified", hunks } as ChangedFile;
    const common = shown
      .map(({ lines }) => lines.filter((number) => number >= line && number <= line + length))
      .find((lines) => lines.length > 0);
    const side = isDeleted ? "LEFT" : "RIGHT";
    const range = common && common.length > 1 ? { start_line: common[0], start_side: side } : {};
    expect(anchorOf({ line, end_line: line + length }, file)).toEqual(
      common && { path: "a", side, line: common.at(-1), ...range },
    );
  });
  fc.assert(property, SEEDED);
});
