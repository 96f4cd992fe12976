import { z } from "zod";
import { EFFORTS, ROLES } from "../../platform/model/agent.ts";
import { PROVIDERS } from "../../platform/model/model-name.ts";
import { isWithheld } from "../../platform/shell/environment.ts";
import { SEVERITIES } from "../findings/finding.ts";
import { DEPTHS, FIX_MODES } from "./flags.ts";
import { rulesSchema } from "./rules.ts";
import { workspaceSchema } from "./workspace.ts";

const command = z.string().trim().min(1);
const list = z.array(z.string().trim().min(1));
const modelName = z
  .string()
  .regex(new RegExp(`^(${PROVIDERS.join("|")})/.+`), "expected PROVIDER/ID, such as openai/gpt-5");
const positive = z.number().positive();
const price = z.number().nonnegative();
/** Timers overflow beyond 24 days. */
const minutes = positive.max(10_000);

const setup = z.string().trim().optional().describe('Installs dependencies. Detected when absent; "" means none.');
const build = z
  .union([z.string().trim(), z.array(command)])
  .optional()
  .describe('Runs before the tests, and again after each change. Detected when absent; "" means none.');
const testFile = z
  .string()
  .regex(/^$|\{file\}/, "expected a command with {file} in it")
  .optional()
  .describe("Runs the one test file that stands for {file}, for proofs. Detected when absent.");
const format = z.string().trim().optional().describe('Formats files in place. Detected when absent; "" means none.');

const project = z.strictObject({
  folder: z
    .string()
    .trim()
    .refine((path) => !/^\/|(?:^|\/)\.\.(?:\/|$)/.test(path), "expected a folder inside the repository, such as web")
    .describe("From the repository's root. The project's commands start in this folder."),
  name: z.string().trim().min(1).optional().describe("By default the package's name, or the folder."),
  setup,
  build,
  commands: z.array(command).optional().describe("Must all pass. Detected when absent; [] means none."),
  testFile,
  format,
  dependsOn: list.optional().describe("The names or folders of the projects that it uses. Detected when absent."),
});

const variables = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String))
  .superRefine((all, context) => {
    for (const name of Object.keys(all)) {
      const refuse = (message: string): void => context.addIssue({ code: "custom", path: [name], message });
      if (!/^[A-Za-z_]\w*$/.test(name)) refuse("expected a variable's name, such as DATABASE_URL");
      else if (isWithheld(name)) refuse("Bugteam keeps this variable from commands, so choose another name");
    }
  });

const gate = z.strictObject({
  setup,
  build,
  commands: z.array(command).optional().describe("Must all pass. Detected when absent; [] means no gate."),
  testFile,
  format,
  projects: z.array(project).optional().describe("Adds projects, or overrides those detected in the same folders."),
  variables: variables.optional().describe("Plain variables for every command, by name. Not for secrets."),
  learnFromCi: z.boolean().default(true).describe("Whether the base branch's workflows say how the tests are run."),
  junit: command
    .optional()
    .describe("The JUnit XML file that the commands write, for a runner that Bugteam does not know. Globs work."),
  reset: command.optional().describe("Runs before each run of tests, to reset outside state such as a database."),
  copy: list.default([]).describe("Files that git ignores, which a local run takes into its worktree."),
  readable: list
    .default([])
    .describe("Further files and folders in your home folder that sandboxed commands may read."),
  timeoutMinutes: minutes.default(15).describe("The limit for each command."),
  env: list.default([]).describe("Further environment variables that commands may see, by name."),
  writable: list.default([]).describe("Further folders that sandboxed commands may write to."),
  sandbox: z
    .enum(["required", "auto", "off"])
    .default("auto")
    .describe("Where no sandbox works, required runs nothing and auto warns."),
});

const analyzer = z.strictObject({
  name: z.string().trim().min(1),
  command: command.describe("Prints SARIF on standard output."),
  fix: command.optional().describe("Fixes what the command reports."),
});

const fixer = z.strictObject({
  command: command.optional().describe("An outside coding agent. It gets the brief on standard input."),
  env: list.default([]).describe("Environment variables that the agent may see, by name."),
  writable: list.default([]).describe("Further folders that the agent may write to."),
  readOnlyPaths: list
    .default([])
    .describe(
      "Paths that no fix or repair may add, edit or delete, written as in .gitignore. They are still reviewed.",
    ),
});

const loop = z.strictObject({
  maxLoops: z.int().positive().default(10).describe("The most audits in one run."),
  maxCostUsd: positive.default(10),
  maxTokens: z.int().positive().default(5_000_000).describe("Applies to models whose price is unknown."),
  maxMinutes: minutes.default(60),
  fix: z.enum(FIX_MODES).default("safe").describe("safe takes safe_auto findings; all adds gated_auto."),
});

const consumerTests = z.strictObject({
  repositories: list.optional().describe("The consumers to test. By default all direct ones; [] means none."),
  maxRepositories: z.int().positive().default(5),
  maxMinutes: minutes.default(10).describe("The most time that one audit spends on them."),
});

const triggers = z.strictObject({
  mode: z.enum(["off", "audit", "run"]).default("audit").describe("What opening or pushing to a pull request starts."),
  drafts: z.boolean().default(false).describe("Whether drafts count."),
  authors: list.default([]).describe("If any are given, only these authors count."),
  ignoreAuthors: list.default([]),
  labels: list.default([]).describe("If any are given, a pull request needs one of them."),
  ignoreLabels: list.default([]),
  baseBranches: list.default([]).describe("If any are given, the base must match one. Globs work."),
  headBranches: list
    .default([])
    .describe("If any are given, the pull request's own branch must match one. Globs work."),
  ignoreHeadBranches: list
    .default([])
    .describe("Pull requests from these branches do not count, unless they come from a fork. Globs work."),
});

const models = z.strictObject({
  reviewer: modelName.optional(),
  validator: modelName.optional(),
  fixer: modelName.optional(),
  assistant: modelName.optional(),
  cheap: modelName.optional(),
  strong: modelName.optional(),
  fallback: modelName.optional().describe("Gets a task that another model refuses."),
});

/** One value for all roles, or one for each of some. */
const byRole = <Value extends z.ZodType>(value: Value) =>
  z.union([value, z.partialRecord(z.enum(ROLES), value)]).optional();

export const configSchema = z.strictObject({
  gate: gate.prefault({}),
  analyzers: z
    .array(analyzer)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, "two analyzers have the same name")
    .default([]),
  fixer: fixer.prefault({}),
  ignore: list.default([]).describe("Paths that are not reviewed, written as in .gitignore."),
  blockOn: z.enum(SEVERITIES).exclude(["P3"]).default("P2").describe("The mildest severity that blocks."),
  minorThreads: z.boolean().default(false).describe("Whether P3 and advisory findings open threads on a pull request."),
  depth: z.enum(DEPTHS).default("auto"),
  team: z.enum(["triggers", "model"]).default("triggers").describe("model lets a cheap model add to the team."),
  reproduce: z
    .boolean()
    .optional()
    .describe("Lets reviewers and the validator run tests of their own. By default a run does, and an audit does not."),
  reproduceMinutes: minutes.default(10).describe("The most time that one audit spends running those tests."),
  consumerTests: consumerTests.prefault({}).describe("A run also tests the repositories that depend on this one."),
  fresh: z.boolean().default(false).describe("Audits everything each time, and reads no cached result."),
  contextTokens: z.int().min(4000).default(80_000).describe("A larger change is reviewed in parts of this size."),
  protectedPaths: list
    .default(["docs/plans", "docs/solutions", "docs/brainstorms"])
    .describe("Advice to delete these is discarded. A fix may still edit them: fixer.readOnlyPaths prevents that."),
  rules: rulesSchema.default([]).describe("Patterns that added lines must not match."),
  loop: loop.prefault({}),
  triggers: triggers.prefault({}),
  describe: z.boolean().default(true).describe("Describes the change in the pull request's body once it is clean."),
  signOff: z
    .boolean()
    .optional()
    .describe("Signs commits off. By default, if the branch's commits are, or there is a .github/dco.yml."),
  afterPush: z.string().trim().min(1).max(2000).optional().describe("A comment to post after a run has pushed."),
  workspace: workspaceSchema.optional().describe("Counts only in the organisation's configuration."),
  identities: list
    .default(["github-actions[bot]"])
    .describe("The logins, besides the token's own, whose Bugteam markers are believed."),
  models: models.prefault({}).describe("A model for a role or tier, from a provider that the operator has set up."),
  effort: byRole(z.enum(EFFORTS)).describe("How hard models reason. By default medium, and low for the assistant."),
  maxOutputTokens: byRole(z.int().min(1024)).describe("The limit for one answer, reasoning included."),
  maxSteps: byRole(z.int().min(1).max(500)).describe("How many answers a model gets for one task."),
  prices: z
    .record(modelName, z.strictObject({ input: price, output: price, cachedInput: price.optional() }))
    .default({})
    .describe("USD per million tokens, by model."),
  modelTimeoutSeconds: positive.max(3600).default(300).describe("How long a model call may stay silent."),
  modelConcurrency: z.int().positive().default(16).describe("The most calls to one provider at a time."),
});

export type Config = z.infer<typeof configSchema>;
/** One layer, as it is written. */
export type ConfigLayer = z.input<typeof configSchema>;
export type Analyzer = z.infer<typeof analyzer>;
