import { digest } from "../../util/assets.ts";
import { compareText } from "../../util/phrases.ts";
import { byPriority, type Finding, type NewFinding } from "./finding.ts";

function plainTitle({ title }: NewFinding): string {
  return title
    .normalize()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, "");
}

export function hasSameTitle(a: NewFinding, b: NewFinding): boolean {
  return plainTitle(a) === plainTitle(b);
}

/** Holds no path and no line number, so that it survives renames and shifts. */
function contentPrint(newFinding: NewFinding): string {
  return digest(newFinding.excerpt.replace(/\s+/g, ""), plainTitle(newFinding));
}

/** Gives each new finding its id and a fingerprint that none of `taken` has. */
export function identify<C extends NewFinding>(
  newFindings: readonly C[],
  loop: number,
  taken: readonly Finding[],
): (C & Finding)[] {
  const used = new Set(taken.map((finding) => finding.fingerprint));
  const repeats = new Map<string, number>();
  return newFindings
    .toSorted((a, b) => compareText(a.file, b.file) || a.line - b.line)
    .map((newFinding) => {
      const print = contentPrint(newFinding);
      let fingerprint = print;
      while (used.has(fingerprint)) {
        repeats.set(print, (repeats.get(print) ?? 0) + 1);
        fingerprint = digest(print, String(repeats.get(print)));
      }
      used.add(fingerprint);
      return { ...newFinding, fingerprint };
    })
    .sort(byPriority)
    .map((newFinding, index) => ({ id: `loop${loop}-${index + 1}`, ...newFinding }));
}
