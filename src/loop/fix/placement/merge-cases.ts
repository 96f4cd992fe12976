import { importSplices, insertion, spliced } from "./add-imports.ts";
import { readTestSource, type TestSource } from "./statements.ts";

/** A test file, cut after the last of the imports with which it begins. */
interface Parts {
  head: string;
  body: string;
  imports: TestSource["imports"];
}

async function partsOf(path: string, text: string): Promise<Parts> {
  const source = await readTestSource(path, text);
  const firstCase = source?.statements[0]?.start ?? text.length;
  const imports = source?.imports.filter(({ end }) => end <= firstCase) ?? [];
  const cut = imports.length > 0 ? firstCase : 0;
  return { head: text.slice(0, cut), body: text.slice(cut), imports };
}

/** The first and the last place at which one insertion turns `base` into `edited`. Undefined for any other edit. */
function placesOfInsertion(base: string, edited: string): { first: number; last: number } | undefined {
  let last = 0;
  while (last < base.length && base[last] === edited[last]) last++;
  let kept = 0;
  while (kept < base.length && base.at(-1 - kept) === edited.at(-1 - kept)) kept++;
  const first = base.length - kept;
  return first <= last && edited.length >= base.length ? { first, last } : undefined;
}

/**
 * Merges two edits that each add cases at one place of a test file, and perhaps imports. A merge by lines fails at
 * that, since both edit the same import, and cases begin and end with the same lines.
 */
export async function mergeAddedCases(
  path: string,
  ...texts: [base: string, ours: string, theirs: string]
): Promise<string | undefined> {
  const base = await partsOf(path, texts[0]);
  const ours = await partsOf(path, texts[1]);
  const theirs = await partsOf(path, texts[2]);
  const ourPlaces = placesOfInsertion(base.body, ours.body);
  const theirPlaces = placesOfInsertion(base.body, theirs.body);
  if (!ourPlaces || !theirPlaces || ours.body === theirs.body) return undefined;
  const at = Math.min(ourPlaces.last, theirPlaces.last);
  if (at < Math.max(ourPlaces.first, theirPlaces.first)) return undefined;
  const imports = importSplices(ours.head, ours.imports, theirs.imports);
  if (!imports) return undefined;

  const ourLength = ours.body.length - base.body.length;
  const theirCases = theirs.body.slice(at, at + theirs.body.length - base.body.length);
  return spliced(ours.head, imports) + spliced(ours.body, [insertion(at + ourLength, theirCases)]);
}

/** Whether a merge declares a name twice, as neither side did. In Python, one of the two tests would be lost unseen. */
export async function hasNewNamesake(path: string, merged: string, sides: readonly string[]): Promise<boolean> {
  const repeatedIn = async (text: string): Promise<string[]> => {
    const names = (await readTestSource(path, text))?.statements.flatMap(({ declares }) => declares) ?? [];
    return names.filter((name, index) => names.indexOf(name) !== index);
  };
  const known = (await Promise.all(sides.map(repeatedIn))).flat();
  return (await repeatedIn(merged)).some((name) => !known.includes(name));
}
