import { certainFinding, type NewFinding } from "../../core/findings/finding.ts";
import type { ChangedFile } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";

/** A row of equals signs alone also underlines headings, so only the outer markers count. */
const MARKER = /^(<{7}|>{7})( |$)/;

export function conflictMarkers(file: ChangedFile): NewFinding[] {
  const markers = linesWithSign(file.hunks, "+").filter(({ text }) => MARKER.test(text));
  return markers
    .filter(({ text }, index) => text[0] === "<" || markers[index - 1]?.text[0] !== "<")
    .map(({ text, newLine }) =>
      certainFinding("conflict-markers", {
        title: "Unresolved merge conflict marker",
        severity: "P1",
        category: "correctness",
        file: file.path,
        line: newLine,
        excerpt: text,
        why_it_matters: "A merge was committed half done, so the file holds a marker and perhaps both versions.",
        suggested_fix: "Keep the right version and remove the markers.",
      }),
    );
}
