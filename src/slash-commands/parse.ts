import { DEPTHS, dollars, FIX_MODES, type JobFlags, oneOf, wholeNumber } from "../core/config/flags.ts";
import { BugteamError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import type { Typed } from "./find-in-comment.ts";

export const VERBS = [
  "run",
  "review",
  "fix",
  "dismiss",
  "defer",
  "ask",
  "learn",
  "undo",
  "set",
  "merge",
  "stop",
  "status",
  "help",
] as const;
export type Verb = (typeof VERBS)[number];

export interface Command {
  verb: Verb;
  flags: JobFlags;
  /** The findings named. */
  ids: string[];
  isAll: boolean;
  /** Other pull requests of the repository. */
  pulls: number[];
  /** For an undo after a merge. */
  repos: string[];
  isDryRun?: boolean;
  isAbort?: boolean;
  /** The reason of a dismissal, or the question. */
  text: string;
}

const MODES: Record<string, Verb> = { "report-only": "review", autofix: "run" };
const ID = /^[`*#([]*(loop\d+-\d+)[`*)\]]*[.,:;!]?$/i;
const ID_HINT = "A finding's id looks like loop1-2.";
const JOBS: readonly Verb[] = ["run", "review", "fix", "set"];

const VALUE_FLAGS: Record<string, (name: string, value: string) => Command["flags"]> = {
  "--depth": (name, value) => ({ depth: oneOf(name, DEPTHS, value) }),
  "--fix": (name, value) => ({ fix: oneOf(name, FIX_MODES, value) }),
  "--max-loops": (name, value) => ({ maxLoops: wholeNumber(name, value) }),
  "--max-cost": (name, value) => ({ maxCost: dollars(name, value) }),
  "--plan": (_, plan) => ({ plan }),
};
const SWITCHES: Record<string, Command["flags"]> = {
  "--fresh": { fresh: true },
  "--checks-only": { checksOnly: true },
  "--pr": {},
};

const verbOf = (word: string): Verb | undefined => {
  const plain = word.toLowerCase().replace(/^--(?=help)|[.!,:?]{1,9}$/g, "");
  return plain === "audit" ? "review" : VERBS.find((verb) => verb === plain);
};

export const isStop = ({ line }: Typed): boolean => verbOf(line.split(/\s/, 1)[0] ?? "") === "stop";

/** Throws, with the nearest thing that would work, for anything that it does not understand. */
export function parseCommand({ line, below }: Typed): Command {
  const words = line.match(/(?:"[^"]*"|\S)+/g) ?? [];
  const named = verbOf(words[0] ?? "");
  const command: Command = { verb: named ?? "run", flags: {}, ids: [], isAll: false, pulls: [], repos: [], text: "" };
  if (named) words.shift();
  const { verb } = command;

  if (verb === "ask" || verb === "dismiss") {
    while (verb === "dismiss" && takeId(command, words[0] ?? "")) words.shift();
    return { ...command, text: [words.join(" "), below].join("\n").trim() };
  }
  if (verb === "undo") return { ...command, repos: words.map((word) => word.replace(/^`|[`,]+$/g, "")) };
  if (verb === "merge" && words.length === 1) {
    const flag = words[0]?.toLowerCase().replace(/^[—–]/, "--");
    if (flag === "--abort" || flag === "--dry-run")
      return { ...command, isAbort: flag === "--abort", isDryRun: flag === "--dry-run" };
  }
  const modes = new Set<Verb>(named ? [named] : []);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if ((verb === "fix" || verb === "defer") && takeId(command, word)) continue;
    // Whoever wants a run stopped must not be sent away over a "please".
    if (verb === "stop") break;
    if (!JOBS.includes(verb))
      throw new BugteamError(`\`/bugteam ${verb}\` does not take "${word}".`, "See `/bugteam help`.");
    const mode = /^mode:/i.test(word) ? MODES[oneOf("mode:", Object.keys(MODES), word.slice(5))] : verbOf(word);
    if (mode) modes.add(mode);
    else takeOption(command, word, words);
  }
  return withMode(command, modes);
}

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
