import { Command, Option } from "commander";
import manifest from "../../package.json" with { type: "json" };
import type { ServeFlags } from "../app/settings.ts";
import { DEPTHS, dollars, FIX_MODES, oneOf, wholeNumber } from "../core/config/flags.ts";
import { FORMATS } from "../core/report/formats.ts";
import { completionScript, SHELLS } from "./completion.ts";
import type { ContractsFlags } from "./contracts.ts";
import type { DedupeFlags } from "./dedupe.ts";
import type { DoctorFlags } from "./doctor.ts";
import type { InitFlags } from "./init.ts";
import { choice, textOrJson } from "./options.ts";
import type { ProveFlags } from "./prove.ts";
import type { AuditFlags, RunFlags } from "./review.ts";
import type { SetFlags } from "./set.ts";
import { DEFAULT_LIMIT, parseSince, type StatsFlags } from "./stats/flags.ts";
import type { Terminal } from "./terminal.ts";
import type { UndoFlags } from "./undo.ts";
import { addWorkspaceCommands } from "./ws/program.ts";

const EPILOGUE = `
Exit status: 0 nothing blocking remains, 1 blocking findings remain, 2 the job could not be done.
Model: set BUGTEAM_MODEL (PROVIDER/ID, such as anthropic/claude-sonnet-4-6) and BUGTEAM_MODEL_KEY. Without one, checks only.`;

function withReviewOptions(command: Command): Command {
  return command
    .addHelpText("after", EPILOGUE)
    .addOption(new Option("--base <ref>", "what to compare with (default: detected)").conflicts("pr"))
    .addOption(choice("--depth", DEPTHS, "one reviewer, the whole team, or by size and risk"))
    .option("--plan <path>", "check the change against this plan's requirements")
    .option("--fresh", "audit everything again, and use no cached result")
    .option("--reproduce", "let the validator show findings with tests (default: in a run, not in an audit)")
    .option("--no-reproduce", "run no test of the validator's")
    .option("--checks-only", "use no model")
    .option("--max-cost <usd>", "the most to spend on models", (value) => dollars("--max-cost", value))
    .option("--config <file>", "use this configuration in place of the base branch's")
    .addOption(choice("--format", FORMATS, "how to print the report").default("text"));
}

/** Commands are imported when they run, so that none pays for what another needs. */
export function createProgram(terminal: Terminal): Command {
  const program = new Command("bugteam")
    .description(manifest.description)
    .version(manifest.version)
    .addHelpText("after", EPILOGUE)
    .configureOutput({ writeOut: terminal.print, writeErr: (text) => terminal.progress(text.replace(/\n$/, "")) })
    .exitOverride();

  withReviewOptions(program.command("audit"))
    .description("review this branch and its uncommitted changes once, changing nothing")
    .argument("[paths...]", "review only these files and folders")
    .option("--pr <number|url>", "review a pull request")
    .addOption(new Option("--staged", "review only what is staged").conflicts(["base", "pr"]))
    .option("--post", "post the review on the pull request")
    .action(async (paths: string[], flags: AuditFlags) => (await import("./review.ts")).audit(terminal, paths, flags));

  withReviewOptions(program.command("run"))
    .description("audit, fix, prove and commit until the change is clean")
    .option("--pr <number|url...>", "work on pull requests: push the fixes and post the reviews")
    .addOption(choice("--fix", FIX_MODES, "safe_auto findings only, or gated_auto ones too"))
    .option("--implement", "also implement the plan's unmet requirements, each with a test")
    .option("--max-loops <n>", "the most audits", (value) => wholeNumber("--max-loops", value))
    .action(async (flags: RunFlags) => (await import("./review.ts")).run(terminal, flags));

  program
    .command("prove")
    .description("with no model: do this change's tests fail without its source changes, and pass with them?")
    .addOption(new Option("--base <ref>", "what to compare with (default: detected)").conflicts("pr"))
    .option("--pr <number|url>", "prove a pull request")
    .option("--config <file>", "use this configuration in place of the base branch's")
    .addOption(textOrJson())
    .addHelpText("after", "\nExit status: 0 proven, 1 not proven, 2 the tests could not be run.")
    .action(async (flags: ProveFlags) => (await import("./prove.ts")).prove(terminal, flags));

  program
    .command("dedupe")
    .description("merge the findings in reviewers' JSON files, with no model")
    .argument("<files...>", "each holds {reviewer, findings}; - is standard input")
    .addOption(textOrJson())
    .action(async (files: string[], flags: DedupeFlags) =>
      (await import("./dedupe.ts")).dedupe(terminal, files, flags),
    );

  program
    .command("contracts")
    .description("find what this branch and its uncommitted changes break in consumers, with no model")
    .option("--base <ref>", "what to compare with (default: detected)")
    .requiredOption("--consumer <dir...>", "the folders of the code that depends on this repository")
    .option("--package <name>", "the name that consumers import it by (default: from its manifest)")
    .addOption(textOrJson())
    .action(async (flags: ContractsFlags) => (await import("./contracts.ts")).contracts(terminal, flags));

  program
    .command("undo")
    .description("revert Bugteam's last run on this branch, with a new commit")
    .option("--base <ref>", "how far back to look (default: detected)")
    .addOption(textOrJson())
    .action(async (flags: UndoFlags) => (await import("./undo.ts")).undo(terminal, flags));

  program
    .command("stats")
    .description("with no model: how many blocking findings were fixed before the merge, and what they cost")
    .option("--repo <owner/name|url>", "the repository to read (default: this checkout's)")
    .option("--limit <n>", `the most pull requests to read (default: ${DEFAULT_LIMIT}, or all with --since)`, (value) =>
      wholeNumber("--limit", value),
    )
    .option("--since <day|span>", "only pull requests since a day (YYYY-MM-DD) or in a span (30d, 4w)", (value) =>
      parseSince(value),
    )
    .option("--identity <login...>", "further logins that Bugteam posts under, such as your App's NAME[bot]")
    .option("--config <file>", "use this configuration in place of the default branch's")
    .option("--findings", "also list each finding with its outcome")
    .addOption(textOrJson())
    .action(async (flags: StatsFlags) => (await import("./stats/command.ts")).stats(terminal, flags));

  program
    .command("init")
    .description("write the workflow and a configuration, overwriting nothing")
    .option("--skill", "only install the skill that teaches a coding agent this CLI")
    .option("--app", "write the workflow that the GitHub App starts, in place of the standalone one")
    .addOption(new Option("--vendor", "write the built Action into this repository, or update it").conflicts("action"))
    .option("--action <owner/repo@ref>", "your copy of Bugteam, for the workflow to use")
    .addOption(new Option("--forks", "also write a workflow that reviews pull requests from forks").conflicts("app"))
    .addOption(textOrJson())
    .action(async (flags: InitFlags) => (await import("./init.ts")).init(terminal, flags));

  program
    .command("doctor")
    .description("check git, the configuration, the workflow, the model, the token, the sandbox and the gate")
    .option("--base <ref>", "what to compare with (default: detected)")
    .option("--no-gate", "do not run the gate")
    .addOption(textOrJson())
    .action(async (flags: DoctorFlags) => (await import("./doctor.ts")).doctor(terminal, flags));

  program
    .command("schema")
    .description("print the configuration's JSON Schema, for editors")
    .action(async () => terminal.print((await import("./setup/json-schema.ts")).configJsonSchema()));

  program
    .command("serve")
    .description("run the GitHub App; with no credentials, register one first")
    .addOption(choice("--role", ["all", "web", "worker"], "what this process does").default("all"))
    .addOption(
      new Option("--poll [seconds]", "read GitHub's delivery log this often, in place of taking webhooks")
        .preset("10")
        .argParser((value) => wholeNumber("--poll", value)),
    )
    .action(async (flags: ServeFlags) => (await import("./serve.ts")).serve(terminal, flags));

  const set = program.command("set").description("sibling pull requests across repositories");
  const setCommand = (name: "status" | "merge", description: string): Command =>
    set
      .command(name)
      .description(description)
      .argument("[pull]", "any member (default: this branch's pull request)")
      .option("--pr <number|url>", "the same, as a flag")
      .addOption(textOrJson())
      .action(async (pull: string | undefined, flags: SetFlags) =>
        (await import("./set.ts"))[name](terminal, pull, flags),
      );
  setCommand("status", "show the members, their order, and what keeps each from merging");
  setCommand("merge", "check every member, then merge in order; run it again to resume")
    .option("--dry-run", "only show the plan")
    .addOption(new Option("--abort", "end a merge that is under way").conflicts("dryRun"));

  addWorkspaceCommands(program, terminal);

  program
    .command("completion")
    .description("print a completion script")
    .argument("<shell>", SHELLS.join(", "))
    .action((shell: string) => terminal.print(completionScript(program, oneOf("The shell", SHELLS, shell))));

  return program;
}
