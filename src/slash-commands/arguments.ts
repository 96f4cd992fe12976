import { DEPTHS, dollars, FIX_MODES, oneOf, wholeNumber } from "../core/config/flags.ts";
import { BugteamError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import { type Command, VERBS, type Verb, verbOf } from "./command.ts";

/** What follows a command's name. */
export interface Written {
  words: string[];
  /** The lines below it. */
  below: string;
  /** False for a bare `/bugteam`. */
  isNamed: boolean;
}

/** Fills in a command. Throws, with the nearest thing that would work, for anything that it does not understand. */
export type ArgumentReader = (command: Command, written: Written) => Command;

const MODES: Record<string, Verb> = { "report-only": "review", autofix: "run" };
const ID = /^[`*#([]*(loop\d+-\d+)[`*)\]]*[.,:;!]?$/i;
const ID_HINT = "A finding's id looks like loop1-2.";

const VALUE_FLAGS: Record<string, (name: string, value: string) => Command["flags"]> = {
  "--depth": (name, value) => ({ depth: oneOf(name, DEPTHS, value) }),
  "--fix": (name, value) => ({ fix: oneOf(name, FIX_MODES, value) }),
  "--max-loops": (name, value) => ({ maxLoops: wholeNumber(name, value) }),
  "--max-cost": (name, value) => ({ maxCost: dollars(name, value) }),
  "--plan": (_, plan) => ({ plan }),
};
const SWITCHES: Record<string, Command["flags"]> = {
  "--fresh": { fresh: true },
  "--reproduce": { reproduce: true },
  "--no-reproduce": { reproduce: false },
  "--checks-only": { checksOnly: true },
  "--pr": {},
};

export const noArguments: ArgumentReader = (command, { words: [word] }) => {
  if (word === undefined) return command;
  throw new BugteamError(`\`/bugteam ${command.verb}\` does not take "${word}".`, "See `/bugteam help`.");
};

export const freeText: ArgumentReader = (command, { words, below }) => ({
  ...command,
  text: [words.join(" "), below].join("\n").trim(),
});

export const idsAndReason: ArgumentReader = (command, written) => {
  const words = [...written.words];
  while (takeId(command, words[0] ?? "")) words.shift();
  return freeText(command, { ...written, words });
};

export const idsOrAll: ArgumentReader = (command, written) => {
  noArguments(command, { ...written, words: written.words.filter((word) => !takeId(command, word)) });
  requireClearScope(command);
  return command;
};

export const repositoryNames: ArgumentReader = (command, { words }) => ({
  ...command,
  repos: words.map((word) => word.replace(/^`|[`,]+$/g, "")),
});

export const mergeFlag: ArgumentReader = (command, written) => {
  const flag = written.words.length === 1 && written.words[0]?.toLowerCase().replace(/^[—–]/, "--");
  if (flag !== "--abort" && flag !== "--dry-run") return noArguments(command, written);
  return { ...command, isAbort: flag === "--abort", isDryRun: flag === "--dry-run" };
};

/** The flags of an audit or a loop, other pull requests, and for `fix` the findings. */
export const jobArguments: ArgumentReader = (command, { words: [...words], isNamed }) => {
  const modes = new Set<Verb>(isNamed ? [command.verb] : []);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (command.verb === "fix" && takeId(command, word)) continue;
    const mode = /^mode:/i.test(word) ? MODES[oneOf("mode:", Object.keys(MODES), word.slice(5))] : verbOf(word);
    if (mode) modes.add(mode);
    else takeOption(command, word, words);
  }
  return withMode(command, modes);
};

function takeId(command: Command, word: string): boolean {
  const ids = word.split(/,(?=.)/).map((part) => ID.exec(part)?.[1]?.toLowerCase());
  const isAll = /^all[.!]?$/i.test(word) && command.verb !== "dismiss";
  command.isAll ||= isAll;
  if (!ids.every((id) => id !== undefined)) return isAll;
  command.ids = [...new Set([...command.ids, ...ids])];
  return true;
}

function takeOption(command: Command, word: string, rest: string[]): void {
  const number = /^(?:--pr=)?#?([1-9]\d{0,8}),?$/.exec(word)?.[1];
  if (number) {
    command.pulls = [...new Set([...command.pulls, Number(number)])];
    return;
  }
  // Phones turn two hyphens into a dash.
  const [written = "", inline] = word
    .replace(/^[—–]/, "--")
    .replace(/^plan:/i, "--plan=")
    .split(/=(.*)/);
  const name = written.toLowerCase();
  const read = Object.hasOwn(VALUE_FLAGS, name) ? VALUE_FLAGS[name] : undefined;
  if (read) {
    const value = (inline || rest.shift())?.replace(/^["`](.*)["`]$/, "$1");
    if (!value) throw new BugteamError(`${name} needs a value.`, "See `/bugteam help`.");
    Object.assign(command.flags, read(name, value));
  } else if (Object.hasOwn(SWITCHES, name) && inline === undefined) Object.assign(command.flags, SWITCHES[name]);
  else {
    throw new BugteamError(`I do not know "${word}".`, hintFor(command.verb, name));
  }
}

/** A guess keeps the verb, so that following it never turns a review into a run. */
function hintFor(verb: Verb, unknown: string): string {
  if (unknown.startsWith("-")) {
    const flag = nearest(unknown, Object.keys({ ...VALUE_FLAGS, ...SWITCHES }));
    return `Did you mean \`/bugteam ${verb === "run" ? "" : `${verb} `}${flag}\`?`;
  }
  if (verb === "fix") return ID_HINT;
  return verb === "run" ? `Did you mean \`/bugteam ${nearest(unknown, VERBS)}\`?` : "Put remarks on a later line.";
}

/** An approval must never reach further than its author meant. */
function requireClearScope({ verb, ids, isAll, pulls, flags }: Command): void {
  if (isAll && ids.length > 0) throw new BugteamError(`"all" and "${ids[0]}" conflict.`, "Give one or the other.");
  if (verb !== "fix") return;
  if (flags.fix && (flags.fix !== "all" || ids.length > 0))
    throw new BugteamError(`"fix" and "--fix ${flags.fix}" conflict.`, "Leave out --fix.");
  if (pulls.length > 0 && !isAll) {
    throw new BugteamError(
      `"${pulls[0]}" is not a finding.`,
      `${ID_HINT} For other pull requests, write \`/bugteam fix all NUMBER\`.`,
    );
  }
}

function withMode(command: Command, modes: Set<Verb>): Command {
  if (modes.has("fix")) modes.delete("run");
  const [verb = "run", other] = modes;
  const { fix, maxLoops } = command.flags;
  if (other || (verb === "review" && (fix || maxLoops))) {
    const rival = other ?? (fix ? "--fix" : "--max-loops");
    throw new BugteamError(
      `"${verb}" and "${rival}" conflict.`,
      "Use `/bugteam review` to only report, or `/bugteam` to fix.",
    );
  }
  if (verb !== command.verb && verb !== "review")
    throw new BugteamError(`"${verb}" must come first.`, `Write \`/bugteam ${verb}\`.`);
  requireClearScope(command);
  if (verb === "set" && command.pulls.length > 0)
    throw new BugteamError("A set finds its own members.", "Write `/bugteam set`.");
  return { ...command, verb };
}
