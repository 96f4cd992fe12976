/** Function words, and the words with which any finding says that something is amiss. */
const STOP_WORDS = new Set(
  `a about after again all also although an and another any are as at be because been before being both but by can cannot
  could did do does doesn doing don each eg either else etc even for from further had has have here how however ie if in
  instead into is isn it its itself just may might more most must no nor not now of off on once only or other our out over
  own per rather same shall should since so some still such than that the their them then there these they this those
  though through thus to too under until up upon very via was we were what when where whether which while who whose why
  will with within without won would yet you your
  use uses used using cause causes caused causing lead leads leading result results resulting make makes making
  potential potentially possible possibly likely actually currently issue bug problem consider missing lack lacks
  incorrect incorrectly wrong`.split(/\s+/),
);

const WORD = /[\p{L}\p{M}\p{N}_]+/gu;
const WORD_BOUNDARY = /_+|(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/u;
const UNSPACED_SCRIPT = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]+/gu;

/** Crude, but the same for every form of a word: validate, validates, validated, validation. */
function stem(word: string): string {
  return word
    .replace(/(?<=..)ie[sd]$/, "y")
    .replace(/(?<=..[^su])s$/, "")
    .replace(/(?<=....)ly$/, "")
    .replace(/(?<=...)(ing|ed|ion|ity|ment|e)$/, "")
    .replace(/(?<=..)(.)\1$/, "$1")
    .slice(0, 7);
}

/** Scripts that put no spaces between words are compared by pairs of characters. */
function inPairs(run: string): string {
  const characters = [...run];
  return ` ${characters.map((character, index) => character + (characters[index + 1] ?? "")).join(" ")} `;
}

export interface Term {
  text: string;
  /** It comes from a name such as `parsePrice` or `max_size`. */
  isCode: boolean;
}

/** The stems of a text's words. A compound name gives its parts, and itself. */
export function termsOf(text: string): Term[] {
  const words = text.normalize("NFKC").replace(UNSPACED_SCRIPT, inPairs).match(WORD) ?? [];
  return words.flatMap((word) => {
    const parts = word
      .split(WORD_BOUNDARY)
      .filter(Boolean)
      .map((part) => part.toLowerCase());
    const isCode = parts.length > 1;
    const stems = parts.filter((part) => part.length > 1 && !STOP_WORDS.has(part)).map(stem);
    return [...stems, ...(isCode ? [parts.join("")] : [])].map((term) => ({ text: term, isCode }));
  });
}
