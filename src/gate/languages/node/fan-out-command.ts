import { type Arguments, optionValues, parseArguments, unquoted, wordsOf } from "../shell-words.ts";

/** A command that runs scripts in several members. */
export interface FanOut {
  scripts: string[];
  /** Empty for all members. */
  filters: string[];
  excluded: string[];
  /** For the scripts, as they were written. */
  args: string[];
}

/** How one tool spells such a command. */
interface Dialect {
  start: RegExp;
  /** One of these options must be there. */
  marker?: RegExp;
  filter?: RegExp;
  exclude?: RegExp;
  /** Its other options that take a value. */
  valued?: RegExp;
  /** Whether all that follows the script's name is for the script. */
  forwardsRest?: boolean;
  /** Whether every operand is a script. */
  takesSeveral?: boolean;
}

const NOTHING = /^$/;
const LAUNCHER =
  /^(?:npx(?: --?[\w-]*)*|bunx|(?:npm|pnpm|yarn|bun)(?: exec| dlx| run| x)?(?: --)?) (?=(?:turbo|nx|lerna)[ @])/;
const DIALECTS: Dialect[] = [
  { start: /^npm /, marker: /^(?:-ws?|--ws|--workspaces?|--prefix)$/, filter: /^(?:-w|--workspace|--prefix)$/ },
  {
    start: /^pnpm /,
    marker: /^(?:-[rFC]|--(?:recursive|filter|parallel|dir))$/,
    filter: /^(?:-[FC]|--filter|--dir)$/,
    valued: /^--(?:workspace-concurrency|reporter|loglevel)$/,
    forwardsRest: true,
  },
  { start: /^bun /, marker: /^(?:-F|--filter|--workspaces)$/, filter: /^(?:-F|--filter)$/, forwardsRest: true },
  {
    start: /^yarn workspaces (?:foreach )?/,
    filter: /^--(?:include|from)$/,
    exclude: /^--exclude$/,
    valued: /^(?:-j|--jobs)$/,
    forwardsRest: true,
  },
  { start: /^yarn /, marker: /^--cwd$/, filter: /^--cwd$/, forwardsRest: true },
  {
    start: /^lerna (?=run )/,
    filter: /^--scope$/,
    exclude: /^--ignore$/,
    valued: /^--(?:concurrency|since|loglevel)$/,
  },
  {
    start: /^turbo(?:@\S+)? /,
    filter: /^(?:-F|--filter|--scope)$/,
    valued: /^--(?:concurrency|cache-dir|cache|log-order|log-prefix|output-logs|env-mode|ui)$/,
    takesSeveral: true,
  },
];

/** nx takes lists, with commas or with spaces. */
function parseNx(command: string): FanOut | undefined {
  const [, target, name] = /^nx (?!run|affected)([\w:-]+) ([\w@/.][\w@/.-]*)$/.exec(command) ?? [];
  const [, project = name, script = target] = /^nx run ([^\s:]+):(\S+)$/.exec(command) ?? [];
  if (project && script) return { scripts: [script], filters: [project], excluded: [], args: [] };
  if (!/^nx (?:run-many|affected) /.test(command) || command.includes(" -- ")) return undefined;
  const list = (names: string): string[] =>
    [...command.matchAll(new RegExp(String.raw` (?:${names})[= ]((?:[^\s-]\S* *)+)(?= |$)`, "g"))]
      .flatMap(([, values = ""]) => unquoted(values).split(/[ ,]+/))
      .filter(Boolean);
  const scripts = list("-t|--targets?");
  return scripts.length > 0
    ? { scripts, filters: list("-p|--projects"), excluded: list("--exclude"), args: [] }
    : undefined;
}

/** The words up to the script's name, and those after it. */
function splitAtScript(words: string[], valued: RegExp): [string[], string[]] {
  const isScript = (word: string, index: number): boolean =>
    !/^-|^run$/.test(word) && !valued.test(words[index - 1] ?? "-");
  const end = words.findIndex(isScript) + 1;
  return [words.slice(0, end), words.slice(end)];
}

function scriptsIn({ operands }: Arguments, { start, takesSeveral }: Dialect): string[] {
  const words = operands.map(unquoted);
  if (/^run(?:-script)?$/.test(words[0] ?? "")) return words.slice(1, takesSeveral ? undefined : 2);
  if (takesSeveral) return words;
  // Without `run`, npm knows only `test`, and the others prefer their own commands.
  if (start.test("npm ")) return /^(?:test|t)$/.test(words[0] ?? "") ? ["test"] : [];
  return /^(?:exec|install|i|add|publish|pack|dlx|focus|list)$/.test(words[0] ?? "") ? [] : words.slice(0, 1);
}

/** Undefined for a simple command that is no fan-out. */
export function parseFanOut(written: string): FanOut | undefined {
  const command = written.replace(LAUNCHER, "").replace(/^yarn workspace /, "yarn --cwd ");
  if (command.startsWith("nx ")) return parseNx(command);
  const dialect = DIALECTS.find(({ start }) => start.test(command));
  if (!dialect) return undefined;
  const { start, marker, filter = NOTHING, exclude = NOTHING } = dialect;
  const valued = new RegExp([filter, exclude, dialect.valued ?? NOTHING].map(({ source }) => source).join("|"));
  const words = wordsOf(command.replace(start, ""));
  // pnpm reads its own options after `test`, though after no other script.
  const forwardsRest = dialect.forwardsRest && !/^pnpm test /.test(command);
  const [own, rest] = forwardsRest ? splitAtScript(words, valued) : [words, []];
  const parsed = parseArguments(own, valued);
  const scripts = scriptsIn(parsed, dialect);
  if (scripts.length === 0 || (marker && optionValues(parsed, marker).length === 0)) return undefined;
  if (optionValues(parsed, /^(?:--include-workspace-root|-iwr)$/).length > 0) return undefined;

  const filters = optionValues(parsed, filter);
  const negated = filters.filter((one) => one.startsWith("!"));
  return {
    scripts,
    filters: filters.filter((one) => !negated.includes(one)),
    excluded: [...optionValues(parsed, exclude), ...negated.map((one) => one.slice(1))],
    args: [...rest.filter((word) => word !== "--"), ...parsed.passedOn],
  };
}
