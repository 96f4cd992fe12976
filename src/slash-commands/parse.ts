import { type Command, verbOf } from "./command.ts";
import type { Typed } from "./find-in-comment.ts";
import { COMMANDS } from "./table.ts";

/** Throws, with the nearest thing that would work, for anything that it does not understand. */
export function parseCommand({ line, below }: Typed): Command {
  const words = line.match(/(?:"[^"]*"|\S)+/g) ?? [];
  const named = verbOf(words[0] ?? "");
  const command: Command = { verb: named ?? "run", flags: {}, ids: [], isAll: false, pulls: [], repos: [], text: "" };
  const written = { words: words.slice(named ? 1 : 0), below, isNamed: named !== undefined };
  return COMMANDS[command.verb].readArguments(command, written);
}
