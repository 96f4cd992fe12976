import { failureKinds } from "./failure-kinds.ts";
import type { RawFinding } from "./finding.ts";
import { termsOf } from "./terms.ts";

/** Rarity is judged as if this many unrelated findings were present: among two, every shared word looks common. */
const UNSEEN_FINDINGS = 10;
const DETAIL_WEIGHT = 0.5;
/** Two bugs on one line both name that line's code, so its words say where the bug is and little of what it is. */
const CODE_WEIGHT = 0.3;
const SAME_KIND_BONUS = 0.2;
const OTHER_KIND_FACTOR = 0.5;
const OTHER_BUG_FACTOR = 0.2;

/** Of length one, with ascending term numbers. */
interface Vector {
  terms: Int32Array;
  weights: Float64Array;
}

export interface Wording<C extends RawFinding = RawFinding> {
  raw: C;
  /** The title in lower case. */
  title: string;
  whole: Vector;
  /** With the names of code played down. */
  prose: Vector;
  /** Without them. */
  plain: Vector;
  kinds: number;
  /** The words of the title that stand in the excerpt. */
  subjects: string[];
}

function weightsOf(raw: RawFinding): { whole: Map<string, number>; prose: Map<string, number>; subjects: string[] } {
  const quoted = new Set(termsOf(raw.excerpt).map((term) => term.text));
  const whole = new Map<string, number>();
  const prose = new Map<string, number>();
  const add = (text: string, weight: number): void => {
    for (const { text: term, isCode } of termsOf(text)) {
      whole.set(term, Math.max(whole.get(term) ?? 0, weight));
      prose.set(term, Math.max(prose.get(term) ?? 0, isCode || quoted.has(term) ? weight * CODE_WEIGHT : weight));
    }
  };
  add(raw.title, 1);
  add(`${raw.why_it_matters} ${raw.suggested_fix ?? ""}`, DETAIL_WEIGHT);
  return { whole, prose, subjects: termsOf(raw.title).flatMap(({ text }) => (quoted.has(text) ? text : [])) };
}

/** Prepares findings for comparison. A word counts for more, the fewer of them use it. */
export function wordingsOf<C extends RawFinding>(rawFindings: readonly C[]): Wording<C>[] {
  const weighed = rawFindings.map((raw) => ({ raw, ...weightsOf(raw) }));
  const vocabulary = new Map<string, { number: number; uses: number }>();
  for (const term of weighed.flatMap(({ whole }) => [...whole.keys()])) {
    const entry = vocabulary.get(term) ?? { number: vocabulary.size, uses: 0 };
    entry.uses += 1;
    vocabulary.set(term, entry);
  }
  const vectorOf = (weights: Map<string, number>): Vector => {
    const entries = [...weights]
      .map(([term, weight]) => {
        const { number = 0, uses = 1 } = vocabulary.get(term) ?? {};
        return { number, weight: weight * Math.log(1 + (rawFindings.length + UNSEEN_FINDINGS) / uses) };
      })
      .sort((a, b) => a.number - b.number);
    const length = Math.sqrt(entries.reduce((sum, { weight }) => sum + weight ** 2, 0));
    return {
      terms: Int32Array.from(entries, ({ number }) => number),
      weights: Float64Array.from(entries, ({ weight }) => weight / length),
    };
  };
  return weighed.map(({ raw, whole, prose, subjects }) => ({
    raw,
    subjects,
    title: raw.title.toLowerCase(),
    whole: vectorOf(whole),
    prose: vectorOf(prose),
    plain: vectorOf(new Map([...prose].filter(([, weight]) => weight > CODE_WEIGHT))),
    kinds: failureKinds(raw.title) || failureKinds(raw.why_it_matters),
  }));
}

function cosine(a: Vector, b: Vector): number {
  let sum = 0;
  for (let i = 0, j = 0; i < a.terms.length && j < b.terms.length; ) {
    const order = (a.terms[i] ?? 0) - (b.terms[j] ?? 0);
    if (order === 0) sum += (a.weights[i] ?? 0) * (b.weights[j] ?? 0);
    if (order <= 0) i++;
    if (order >= 0) j++;
  }
  return sum;
}

/** From 0 to 1, when the words alone must tell both where a bug is and what it is. */
export function similarity(a: Wording, b: Wording): number {
  if (a.title === b.title) return 1;
  const shared = cosine(a.whole, b.whole);
  if (shared === 0 || a.kinds & b.kinds) return shared;
  // Naming one function is not enough, nor is it when each names another kind of failure.
  const isOnlyCodeShared = cosine(a.plain, b.plain) === 0;
  return isOnlyCodeShared || (a.kinds && b.kinds) ? shared * OTHER_BUG_FACTOR : shared;
}

/** As "user may be null" and "order may be null" do, on a line that holds both. */
export function nameOtherThings(a: Wording, b: Wording): boolean {
  return a.subjects.length > 0 && b.subjects.length > 0 && !a.subjects.some((term) => b.subjects.includes(term));
}

/** From 0 to about 1, for two findings that are known to be about the same code. */
export function similarityInPlace(a: Wording, b: Wording): number {
  const shared = cosine(a.prose, b.prose);
  if (a.title === b.title) return 1 + shared;
  if (a.kinds & b.kinds) return shared + SAME_KIND_BONUS;
  return a.kinds && b.kinds ? shared * OTHER_KIND_FACTOR : shared;
}
