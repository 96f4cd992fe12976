import { compareText } from "../../util/phrases.ts";
import type { NewFinding, RawFinding } from "./finding.ts";
import { isClaim } from "./origins.ts";
import { nameOtherThings, similarityInPlace, type Wording, wordingsOf } from "./similarity.ts";

const ALIKE_ON_SAME_CODE = 0.2;
const ALIKE_ON_EDITED_CODE = 0.6;
/** Anything shorter, such as `return;`, stands in many places. */
export const TELLING_LENGTH = 12;
/** The share of its words that an edited excerpt keeps. */
const KEPT_BY_AN_EDIT = 0.6;

interface Entry extends Wording {
  code: string;
  words: Set<string>;
  /** Its place among the findings of its audit with the same file, code and title, and their number. */
  twin: { rank: number; of: { count: number } };
}

function entriesOf(wordings: readonly Wording[]): Entry[] {
  const families = new Map<string, { count: number }>();
  return wordings.map((wording) => {
    const code = wording.raw.excerpt.replace(/\s+/g, "");
    const key = JSON.stringify([wording.raw.file, code, wording.title]);
    const family = families.get(key) ?? { count: 0 };
    families.set(key, family);
    const words = new Set(wording.raw.excerpt.match(/[\p{L}\p{N}_]+/gu));
    return { ...wording, code, words, twin: { rank: family.count++, of: family } };
  });
}

/** One reviewer may quote more lines than another. */
function citeSameCode(a: Entry, b: Entry): boolean {
  const [short, long] = a.code.length < b.code.length ? [a.code, b.code] : [b.code, a.code];
  if (short.length >= TELLING_LENGTH) return long.includes(short);
  return short === long && short !== "" && (a.raw.file === b.raw.file || a.title === b.title);
}

/** How sure it is that the two are one finding; 0 when they are not. */
function certainty(now: Entry, before: Entry, isModel: boolean): number {
  const isSameFile = now.raw.file === before.raw.file;
  const isRepeated = now.code === before.code && now.title === before.title;
  if (!isModel) {
    return Number(isRepeated && now.raw.category === before.raw.category && (isSameFile || now.code !== ""));
  }
  const isSameCode = citeSameCode(now, before);
  const isUnquoted = now.code === "" && before.code === "";
  if (!isSameCode && !(isSameFile && (isUnquoted || isEdited(now, before)))) return 0;
  // Stricter than merging: a false match lets a dismissal hide a new bug.
  if (nameOtherThings(now, before)) return 0;
  const alike = similarityInPlace(now, before);
  if (isSameCode) return alike >= ALIKE_ON_SAME_CODE ? 1 + alike : 0;
  return alike >= ALIKE_ON_EDITED_CODE ? alike / 2 : 0;
}

function isEdited(now: Entry, before: Entry): boolean {
  const kept = [...now.words].filter((word) => before.words.has(word)).length;
  return kept / (now.words.size + before.words.size - kept) >= KEPT_BY_AN_EDIT;
}

/** Twins pair up in order. When one has come or gone, order says nothing, and the nearest line decides. */
function distance(now: Entry, before: Entry): number {
  const isSameFamily = now.twin.of.count > 1 && now.twin.of.count === before.twin.of.count;
  return Math.abs(isSameFamily ? now.twin.rank - before.twin.rank : now.raw.line - before.raw.line);
}

/** Recognises findings of an earlier audit, one to one, though reworded, shifted or in a renamed file. */
export function matchPrevious<E extends RawFinding & { fingerprint: string }>(
  fresh: readonly NewFinding[],
  earlier: readonly E[],
  hasFile: (path: string) => boolean = () => false,
  mayMatch: (now: NewFinding, before: E) => boolean = () => true,
): Map<NewFinding, E> {
  const byPlace = (a: RawFinding, b: RawFinding): number =>
    compareText(a.file, b.file) || a.line - b.line || compareText(a.title, b.title);
  const [newFindings, known] = [fresh.toSorted(byPlace), earlier.toSorted(byPlace)];
  const wordings = wordingsOf<RawFinding>([...newFindings, ...known]);
  const freshEntries = entriesOf(wordings.slice(0, newFindings.length));
  const knownEntries = entriesOf(wordings.slice(newFindings.length));
  const freshFiles = new Set(fresh.map(({ file }) => file));
  const knownFiles = new Set(earlier.map(({ file }) => file));

  const pairs: { newFinding: NewFinding; finding: E; sure: number; distance: number }[] = [];
  for (const [index, now] of freshEntries.entries()) {
    const newFinding = newFindings[index];
    const isNewFile = !knownFiles.has(now.raw.file);
    knownEntries.forEach((before, position) => {
      const finding = known[position];
      if (!newFinding || !finding || !mayMatch(newFinding, finding)) return;
      // While both names are in use, it is a second copy of the mistake and not a rename.
      if (newFinding.file !== finding.file && (!isNewFile || freshFiles.has(finding.file) || hasFile(finding.file)))
        return;
      const sure = certainty(now, before, isClaim(newFinding));
      if (sure > 0) pairs.push({ newFinding, finding, sure, distance: distance(now, before) });
    });
  }

  const matches = new Map<NewFinding, E>();
  const taken = new Set<E>();
  for (const { newFinding, finding } of pairs.sort((a, b) => b.sure - a.sure || a.distance - b.distance)) {
    if (matches.has(newFinding) || taken.has(finding)) continue;
    matches.set(newFinding, finding);
    taken.add(finding);
  }
  return matches;
}
