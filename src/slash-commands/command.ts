import type { JobFlags } from "../core/config/flags.ts";

/** Each has a row in table.ts, or nothing compiles. */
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
  "pin",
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

/** The command that a word names, however it is capitalised or punctuated. */
export function verbOf(word: string): Verb | undefined {
  const plain = word.toLowerCase().replace(/^--(?=help)|[.!,:?]{1,9}$/g, "");
  return plain === "audit" ? "review" : VERBS.find((verb) => verb === plain);
}
