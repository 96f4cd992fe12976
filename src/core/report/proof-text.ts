import { clip, count, oneLine } from "../../util/phrases.ts";
import { printable } from "../../util/printable.ts";
import type { ProofReport } from "./schema.ts";

/** Tests that pass both ways are listed only while they are few. */
const MAX_UNCHANGED = 15;
const COLUMN = 15;

export function renderProof({ proven, reason, tests, notes }: ProofReport): string {
  const unchanged = tests.filter(({ before, after }) => before === after && after !== "failed");
  const shown = unchanged.length > MAX_UNCHANGED ? tests.filter((test) => !unchanged.includes(test)) : tests;
  const row = (before: string, after: string, test: string): string =>
    before.replaceAll("_", " ").padEnd(COLUMN) + after.padEnd(COLUMN - 6) + oneLine(test);
  const table = shown.flatMap(({ before, after, test, error }) => [
    row(before, after, test),
    ...(error ? [row("", "", "").concat("  ", clip(error, 160))] : []),
  ]);
  const sections = [
    [
      ...(table.length > 0 ? [row("Before", "After", "Test"), ...table] : []),
      ...(shown === tests
        ? []
        : [`${count(unchanged.length, "other test")}: the same before and after (see --format json)`]),
    ],
    notes,
    [`${proven ? "Proven" : "Not proven"}: ${reason}`],
  ];
  return printable(`${sections.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n")}\n`);
}
