import { type SetSession, withPullInSet } from "../multi-repo/sets/session.ts";
import type { Outcome } from "./adapter.ts";
import {
  type ArgumentReader,
  freeText,
  idsAndReason,
  idsOrAll,
  jobArguments,
  mergeFlag,
  noArguments,
  repositoryNames,
} from "./arguments.ts";
import type { Verb } from "./command.ts";
import { ask, status, stop } from "./handlers/answers.ts";
import { defer, dismiss } from "./handlers/dismiss.ts";
import { learn } from "./handlers/learn.ts";
import { runJobs, startCommandedJob } from "./handlers/run.ts";
import { mergeSet } from "./handlers/sets/merge.ts";
import { runSet } from "./handlers/sets/run.ts";
import { undo } from "./handlers/undo.ts";
import type { CommandRequest } from "./request.ts";

interface CommandDefinition {
  /** What follows `/bugteam`, as the help shows it. */
  usage: string;
  help: string;
  readArguments: ArgumentReader;
  permission: "anyone" | "write";
  /** A command that waits for nothing is quick. The others are queued behind the jobs of their pull request or set. */
  waitsFor: "nothing" | "pull request" | "set";
  /** With no outcome of its own, what it answered is the outcome. */
  handle(request: CommandRequest): Promise<Outcome | undefined>;
}

/** For a handler that needs the pull request's code and configuration. */
function withSession(
  handler: (session: SetSession, request: CommandRequest) => Promise<void>,
): CommandDefinition["handle"] {
  return async (request) => {
    const { adapter, conversation } = request;
    await withPullInSet(adapter.runtime, conversation, adapter, (session) => handler(session, request));
    return undefined;
  };
}

/** Every `/bugteam` command. */
export const COMMANDS: Record<Verb, CommandDefinition> = {
  run: {
    usage: "[NUMBER…]",
    help: "Audits, fixes, proves and pushes until clean, here and on the other pull requests named",
    readArguments: jobArguments,
    permission: "write",
    waitsFor: "pull request",
    handle: runJobs,
  },
  review: {
    usage: "review",
    help: "One audit, with no changes",
    readArguments: jobArguments,
    permission: "write",
    waitsFor: "pull request",
    handle: runJobs,
  },
  fix: {
    usage: "fix [all|ID…]",
    help: "Approves gated findings, and runs the loop",
    readArguments: jobArguments,
    permission: "write",
    waitsFor: "pull request",
    handle: runJobs,
  },
  dismiss: {
    usage: "dismiss [ID] REASON",
    help: "Resolves a finding for good",
    readArguments: idsAndReason,
    permission: "write",
    waitsFor: "nothing",
    handle: withSession(dismiss),
  },
  defer: {
    usage: "defer [all|ID…]",
    help: "Files an issue for each finding",
    readArguments: idsOrAll,
    permission: "write",
    waitsFor: "nothing",
    handle: withSession(defer),
  },
  ask: {
    usage: "ask TEXT",
    help: "Answers from the code",
    readArguments: freeText,
    permission: "write",
    waitsFor: "nothing",
    handle: withSession(ask),
  },
  learn: {
    usage: "learn",
    help: "Proposes this pull request's dismissals and recurring findings as learnings",
    readArguments: noArguments,
    permission: "write",
    waitsFor: "nothing",
    handle: withSession(learn),
  },
  undo: {
    usage: "undo",
    help: "Reverts my last run. Once merged, opens reverts for the set, or for the repositories named",
    readArguments: repositoryNames,
    permission: "write",
    waitsFor: "pull request",
    handle: withSession(undo),
  },
  set: {
    usage: "set",
    help: "Runs the loop on each sibling pull request, in order",
    readArguments: jobArguments,
    permission: "write",
    waitsFor: "set",
    handle: withSession(runSet),
  },
  merge: {
    usage: "merge [--dry-run|--abort]",
    help: "Merges the set in order",
    readArguments: mergeFlag,
    permission: "write",
    waitsFor: "set",
    handle: withSession(mergeSet),
  },
  pin: {
    usage: "pin",
    help: "Updates the dependencies on merged siblings to their releases, runs the gate, and pushes",
    readArguments: noArguments,
    permission: "write",
    waitsFor: "pull request",
    handle: startCommandedJob,
  },
  stop: {
    usage: "stop",
    help: "Stops a run or a merge",
    // Whoever wants a run stopped must not be sent away over a "please".
    readArguments: (command) => command,
    permission: "write",
    waitsFor: "nothing",
    handle: withSession(stop),
  },
  status: {
    usage: "status",
    help: "Lists the open findings",
    readArguments: noArguments,
    permission: "write",
    waitsFor: "nothing",
    handle: withSession(status),
  },
  help: {
    usage: "help",
    help: "Shows this table",
    readArguments: noArguments,
    permission: "anyone",
    waitsFor: "nothing",
    handle: ({ answer }) => answer(helpText()).then(() => undefined),
  },
};

function helpText(): string {
  const rows = Object.values(COMMANDS).map(
    ({ usage, help }) => `| \`/bugteam ${usage.replaceAll("|", "\\|")}\` | ${help} |`,
  );
  const flags =
    "The first three and `set` take `--depth`, `--fix`, `--max-loops`, `--max-cost`, `--fresh`, `--reproduce`, `--no-reproduce`, `--checks-only` and `plan:PATH`, except that `review` takes no flag about fixing. All but `help` need write permission.";
  return ["| Comment | Does |", "|---|---|", ...rows, "", flags].join("\n");
}
