// The repeats are bounded, so that a line of megabytes cannot exhaust the matcher's stack.
const WORD = /\p{Lu}{1,64}(?!\p{Ll})|\p{Lu}?\p{Ll}{1,64}|\p{N}{1,64}|\p{Lo}/gu;

/** The words of prose or of identifiers: `getAPIKey`, `GET_API_KEY` and "get api key" give the same three. */
export function wordsOf(text: string): string[] {
  return (text.match(WORD) ?? []).map((word) => word.toLowerCase());
}

const phraseWords = new WeakMap<readonly string[], string[][]>();

/** Lines in which whole words, and runs of them, can be looked up. */
export class WordIndex {
  private readonly vocabulary = new Set<string>();
  private readonly text: string;

  constructor(lines: readonly string[]) {
    const spaced = lines.map((line) => {
      const words = wordsOf(line);
      for (const word of words) this.vocabulary.add(word);
      return words.join(" ");
    });
    this.text = ` ${spaced.join(" \n ")} `;
  }

  /** Those of `phrases` that stand within one line. */
  findAll(phrases: readonly string[]): string[] {
    const split = phraseWords.get(phrases) ?? phrases.map(wordsOf);
    phraseWords.set(phrases, split);
    const isPresent = (words: string[] = []): boolean =>
      words.every((word) => this.vocabulary.has(word)) && this.text.includes(` ${words.join(" ")} `);
    return phrases.filter((_, index) => isPresent(split[index]));
  }

  has(word: string): boolean {
    return this.vocabulary.has(word);
  }
}
