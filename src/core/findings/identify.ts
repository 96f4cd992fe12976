import { digest } from "../../util/assets.ts";
import { compareText } from "../../util/phrases.ts";
import { byPriority, type Candidate, type Finding } from "./finding.ts";

/** Holds no path and no line number, so that it survives renames and shifts. */
function contentPrint(candidate: Candidate): string {
  return digest(
    candidate.excerpt.replace(/\s+/g, ""),
    candidate.title
      .normalize()
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]+/gu, ""),
  );
}

/** Gives each new finding its id and a fingerprint that none of `taken` has. */
export function identify<C extends Candidate>(
  candidates: readonly C[],
  loop: number,
  taken: readonly Finding[],
): (C & Finding)[] {
  const used = new Set(taken.map((finding) => finding.fingerprint));
  const repeats = new Map<string, number>();
  return candidates
    .toSorted((a, b) => compareText(a.file, b.file) || a.line - b.line)
    .map((candidate) => {
      const print = contentPrint(candidate);
      let fingerprint = print;
      while (used.has(fingerprint)) {
        repeats.set(print, (repeats.get(print) ?? 0) + 1);
        fingerprint = digest(print, String(repeats.get(print)));
      }
      used.add(fingerprint);
      return { ...candidate, fingerprint };
    })
    .sort(byPriority)
    .map((candidate, index) => ({ id: `loop${loop}-${index + 1}`, ...candidate }));
}
