const QUOTED = /"(?:\\.|[^"\\])*"|'[^']*'/g;
const WORD = /(?:"(?:\\.|[^"\\])*"|'[^']*'|\S)+/g;

/** The words of a simple command, each with its quotes. */
export function wordsOf(command: string): string[] {
  return command.match(WORD) ?? [];
}

export function unquoted(word: string): string {
  return word.replace(QUOTED, (quoted) => quoted.slice(1, -1));
}

/** The simple commands of `a && b`. Undefined if anything else joins or redirects them. */
export function chainedCommands(line: string): string[] | undefined {
  const bare = line.replace(QUOTED, (quoted) => "x".repeat(quoted.length));
  if (/[|;()`<>\n]/.test(bare) || bare.replaceAll("&&", "").includes("&")) return undefined;
  const parts: string[] = [];
  let start = 0;
  for (const { length } of bare.split("&&")) {
    parts.push(line.slice(start, start + length).trim());
    start += length + 2;
  }
  return parts;
}

export interface Arguments {
  /** Each option with its unquoted value, which is empty for a switch. */
  options: { name: string; value: string; written: string[] }[];
  operands: string[];
  /** What follows `--`. */
  passedOn: string[];
}

/** `valued` matches the options that take the next word as their value. */
export function parseArguments(words: readonly string[], valued: RegExp): Arguments {
  const parsed: Arguments = { options: [], operands: [], passedOn: [] };
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") return { ...parsed, passedOn: rest };
    const [, name, attached] = /^(-[^=]+)(?:=(.*))?$/.exec(word) ?? [];
    if (!name) {
      parsed.operands.push(word);
      continue;
    }
    const next = attached === undefined && valued.test(name) ? rest.splice(0, 1) : [];
    parsed.options.push({ name, value: unquoted(attached ?? next[0] ?? ""), written: [word, ...next] });
  }
  return parsed;
}

export function optionValues({ options }: Arguments, names: RegExp): string[] {
  return options.filter(({ name }) => names.test(name)).map(({ value }) => value);
}
