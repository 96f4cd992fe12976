import { isPlain, WORKSPACE } from "../../../gate/ci/expressions.ts";
import { splitLine } from "../../../gate/ci/place.ts";
import type { CiAction } from "../../../gate/ci/steps.ts";
import { LANGUAGES } from "../../../gate/languages/index.ts";
import type { WorkflowFacts, WorkflowStep } from "../../../gate/languages/language.ts";
import type { ProjectPlan } from "../../../gate/plan/project.ts";
import type { Files } from "../../../platform/git/tree.ts";
import { readVersion } from "./versions.ts";

interface SetupAction {
  tool: string;
  /** The input that takes the version. */
  version?: string;
  /** Where the action looks for the version if it is given none. */
  usualFiles?: string[];
  /** The other inputs that work without a checkout and without a login. */
  kept?: string[];
  /** These keep the action from saving a cache. */
  fixed?: Record<string, boolean>;
}

const SETUP_ACTIONS: Record<string, SetupAction> = {
  "actions/setup-node": { tool: "node", version: "node-version", kept: ["check-latest"] },
  "pnpm/action-setup": { tool: "pnpm", version: "version", usualFiles: ["package.json"] },
  "oven-sh/setup-bun": {
    tool: "bun",
    version: "bun-version",
    usualFiles: ["package.json"],
    fixed: { "no-cache": true },
  },
  "denoland/setup-deno": { tool: "deno", version: "deno-version" },
  "actions/setup-python": {
    tool: "python",
    version: "python-version",
    usualFiles: [".python-version"],
    kept: ["allow-prereleases"],
  },
  "astral-sh/setup-uv": { tool: "uv", kept: ["version", "python-version"], fixed: { "enable-cache": false } },
  "snok/install-poetry": { tool: "poetry", kept: ["version"] },
  "pdm-project/setup-pdm": { tool: "pdm", kept: ["version", "python-version"] },
  "actions/setup-go": { tool: "go", version: "go-version", kept: ["check-latest"], fixed: { cache: false } },
  "actions/setup-java": { tool: "java", version: "java-version", kept: ["distribution", "java-package"] },
  "ruby/setup-ruby": {
    tool: "ruby",
    version: "ruby-version",
    usualFiles: [".ruby-version", ".tool-versions"],
    kept: ["bundler"],
  },
  "shivammathur/setup-php": {
    tool: "php",
    version: "php-version",
    usualFiles: [".php-version"],
    kept: ["extensions", "ini-values", "tools"],
  },
  "actions/setup-dotnet": { tool: "dotnet", version: "dotnet-version", usualFiles: ["global.json"] },
  "dtolnay/rust-toolchain": { tool: "rustup", kept: ["toolchain", "components", "targets"] },
  "arduino/setup-task": { tool: "task", kept: ["version"] },
  "extractions/setup-just": { tool: "just", kept: ["just-version"] },
  "erlef/setup-beam": { tool: "beam", kept: ["otp-version", "elixir-version", "gleam-version", "rebar3-version"] },
};
/** These start a database, as `services:` does. */
const SERVER_ACTION =
  /^(?:supercharge\/\w+-github-action|ankane\/setup-[\w-]+|ikalnytskyi\/action-setup-postgres|shogo82148\/actions-setup-(?:mysql|redis))$/;

export function actionName(uses: string): string {
  return uses.split("@")[0] ?? "";
}

/** Whether an action seems to install something, and is not one that Bugteam knows how to copy. */
export function isUnknownSetup({ uses }: CiAction): boolean {
  const name = actionName(uses);
  return /setup|toolchain|install/i.test(name) && !SETUP_ACTIONS[name] && !SERVER_ACTION.test(name);
}

function plainInputs(action: CiAction): [string, string][] {
  return Object.entries(action.with).filter(([, value]) => value && isPlain(value) && !value.includes(WORKSPACE));
}

async function findVersion(
  action: CiAction,
  { tool, version, usualFiles = [] }: SetupAction,
  files: Files,
): Promise<string | undefined> {
  const written = plainInputs(action).find(([name]) => name === version)?.[1];
  if (written && !files.paths.includes(written)) return written;
  const named = Object.entries(action.with).filter(([name]) => /(?:version|json)[-_]file$/.test(name));
  const paths = [...named.map(([, path]) => path.replace(`${WORKSPACE}/`, "")), ...(written ? [written] : usualFiles)];
  const found = await Promise.all(paths.map((path) => readVersion(files, path, tool)));
  return found.find((one) => one !== undefined);
}

/** Undefined if the action installs no toolchain, or if its version cannot be told. */
async function stepFor(action: CiAction, files: Files): Promise<WorkflowStep | undefined> {
  const name = actionName(action.uses);
  const setup = SETUP_ACTIONS[name];
  if (!setup && !SERVER_ACTION.test(name)) return undefined;
  const kept = plainInputs(action).filter(([input]) => !setup || setup.kept?.includes(input));
  const inputs: Record<string, string | boolean> = { ...Object.fromEntries(kept), ...setup?.fixed };
  if (setup?.version) {
    const version = await findVersion(action, setup, files);
    if (!version) return undefined;
    inputs[setup.version] = version;
  }
  return Object.keys(inputs).length > 0 ? { uses: action.uses, with: inputs } : { uses: action.uses };
}

/** The steps for the programs that the plan calls, by the files of each project. */
async function guessSteps(files: Files, plan: ProjectPlan): Promise<WorkflowStep[]> {
  const lines = plan.projects.flatMap(({ setup, build, checks }) => [...setup, ...build, ...checks]);
  const words = new Set(lines.flatMap(({ command }) => splitLine(command).text.split(/[\s/]/)));
  const folders = [...new Set(["", ...plan.projects.map(({ folder }) => folder)])];
  const paths = new Set(files.paths);
  const find = (path: string): string | undefined =>
    folders.map((folder) => folder + path).find((one) => paths.has(one));
  const facts: WorkflowFacts = {
    has: (path) => find(path) !== undefined,
    calls: (program) => words.has(program),
    version: async (path, before = String.raw`^\s*v?`) =>
      new RegExp(String.raw`${before}(\d+(?:\.\d+){0,2})`, "m").exec((await files.read(find(path) ?? path)) ?? "")?.[1],
  };
  return (await Promise.all(LANGUAGES.map(({ workflowSteps }) => workflowSteps?.(facts) ?? []))).flat();
}

function toolOf(step: WorkflowStep): string {
  if ("run" in step) return /\b(?:pnpm|bun|uv|rustup)\b/.exec(step.run)?.[0] ?? step.run;
  return SETUP_ACTIONS[actionName(step.uses)]?.tool ?? actionName(step.uses);
}

/** The toolchain steps of CI's test jobs, and guessed ones for the programs that those do not install. */
export async function toolchainSteps(files: Files, plan: ProjectPlan, actions: CiAction[]): Promise<WorkflowStep[]> {
  const learned = (await Promise.all(actions.map((action) => stepFor(action, files)))).filter(
    (step) => step !== undefined,
  );
  const guessed = await guessSteps(files, plan);
  const tools = new Set([...guessed, ...learned].map(toolOf));
  const stepOf = (tool: string): WorkflowStep | undefined =>
    [...learned, ...guessed].find((step) => toolOf(step) === tool);
  return [...tools].map(stepOf).filter((step) => step !== undefined);
}
