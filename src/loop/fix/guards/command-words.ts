const WORD = /(?:"[^"]*"|'[^']*'|[^\s"';&|()`])+|[\n;&|()`]/g;
const WRAPPER =
  /^(\w+=.*|-.*|\d+[smh]?|!|if|then|else|do|env|exec|time|timeout|npx|bunx|cross-env|dotenv|c8|nyc|xvfb-run)$/;
const LAUNCHER = /^((uv|poetry|pipenv|pdm|hatch) run|(bundle|npm|pnpm|yarn) (exec|dlx))$/;

/** The simple commands in a piece of shell, each as its program and arguments, without quotes or launchers. */
export function commandWords(shell: string): string[][] {
  const commands: string[][] = [[]];
  const text = shell.replace(/\\\r?\n/g, " ").replace(/^[ \t]*#.*/gm, "");
  for (const [word] of text.matchAll(WORD)) {
    if (/^[\n;&|()`]$/.test(word)) commands.push([]);
    else commands.at(-1)?.push(word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
  }
  return commands.map(unwrap).filter((words) => words.length > 0);
}

function unwrap(words: string[]): string[] {
  let start = 0;
  while (start < words.length) {
    if (LAUNCHER.test(`${words[start]} ${words[start + 1]}`)) start += 2;
    else if (WRAPPER.test(words[start] ?? "")) start += 1;
    else break;
  }
  return words.slice(start);
}

/** The values given to the options that match, as `--name value` or `--name=value`. */
export function optionValues(args: string[], option: RegExp): string[] {
  return args.flatMap((arg, index) => {
    const [name = "", value = args[index + 1]] = arg.split("=");
    return option.test(name) && value ? [value] : [];
  });
}
