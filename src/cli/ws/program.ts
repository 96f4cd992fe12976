import { type Command, Option } from "commander";
import { wholeNumber } from "../../core/config/flags.ts";
import { textOrJson } from "../options.ts";
import type { Terminal } from "../terminal.ts";
import type { WsFlags } from "./flags.ts";

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, ...value.split(",")];

export function addWorkspaceCommands(program: Command, terminal: Terminal): void {
  const ws = program.command("ws").description("feature folders: one worktree per repository, on one branch");
  const define = (signature: string, description: string): Command =>
    ws.command(signature).description(description).addOption(textOrJson());
  const namesOf = (command: Command): string[] => command.processedArgs.flat().filter((word) => word !== undefined);
  const reading = (signature: string, description: string): Command => {
    const command = define(signature, description);
    return command.action(async () =>
      (await import("./read.ts")).read(terminal, command.name(), namesOf(command)[0], command.opts<WsFlags>()),
    );
  };
  const changing = (signature: string, description: string): Command => {
    const command = define(signature, description)
      .option("--dry-run", "only say what would be done")
      .option("-y, --yes", "do not ask");
    return command.action(async () =>
      (await import("./change.ts")).change(terminal, command.name(), namesOf(command), command.opts<WsFlags>()),
    );
  };
  const inFeature = (signature: string, description: string): Command =>
    changing(signature, description).option(
      "--feature <name>",
      "the feature (default: the one you are in, or the only one)",
    );
  const tag = ["--tag <tag>", "the repositories with this tag", collect] as const;
  const force = ["--force", "even if work is lost"] as const;

  changing("init", "write bugteam-workspace.yml from the repositories in this folder");
  changing("import [file]", "write it from .gitmodules, mars.yaml, mani.yaml, repos.yaml or .paircoder-workspace.yaml");
  changing("clone", "clone the repositories that are missing");
  changing("new [name] [repos...]", "make features/NAME with a worktree of each repository (default: all)")
    .option(...tag)
    .option("--pr <url>", "for the set that this pull request is in")
    .addOption(new Option("--issue <url>", "for this issue, with a plan to edit").conflicts("pr"))
    .option("--checks-only", "take the issue's checklist as the plan, and use no model");
  inFeature("add [repos...]", "add repositories to a feature").option(...tag);
  inFeature("drop <repos...>", "take repositories out of a feature").option(...force);
  reading("list", "list the features");
  reading("path [name]", "print the folder of a feature, of NAME/REPO, or of the root");
  reading(
    "status [name]",
    "show each repository's branch, changes, conflicts, pull request, checks and verdict",
  ).option("--offline", "do not ask GitHub");
  inFeature("exec <command...>", "run a command in each worktree, or outside a feature in each clone")
    .option(...tag)
    .option("--repo <name>", "this repository", collect)
    .option("--dirty", "only where there are uncommitted changes")
    .option("--ordered", "each after those that it consumes");
  inFeature(
    "up [repos...]",
    "run the start commands in order, on the feature's own ports, and wait until each answers",
  );
  inFeature("down [repos...]", "stop what `up` has started");
  define("logs [repos...]", "print what the start commands have written")
    .option("--feature <name>", "the feature (default: the one you are in, or the only one)")
    .option("-f, --follow", "keep printing")
    .option("-n, --lines <n>", "how many of the last lines (default: 100)", (value) => wholeNumber("--lines", value))
    .action(async (repos: string[], flags: WsFlags) => (await import("./logs.ts")).logs(terminal, repos, flags));
  inFeature("sync", "fetch, and rebase each repository onto its base")
    .option("--merge", "merge the base instead")
    .addOption(new Option("--continue", "go on after resolving conflicts").conflicts(["abort", "merge"]))
    .addOption(new Option("--abort", "put every repository back").conflicts("merge"));
  inFeature("undo [repos...]", "take back the last sync");
  inFeature("pr", "push, open a pull request in each repository that is ahead, and link them")
    .option("--title <title>", "for new pull requests")
    .option("--draft", "open them as drafts");
  changing("remove [name]", "remove a feature's folder and the branches made for it")
    .option("--merged", "every feature that has merged")
    .option(...force);
}
