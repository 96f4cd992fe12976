import type { Files } from "../platform/git/tree.ts";
import { LANGUAGES } from "./languages/index.ts";
import type { Toolchain, WorkflowFacts, WorkflowStep } from "./languages/language.ts";

/** How to install and test a project. */
export interface GatePlan {
  /** Programs that the commands call, and that can be fetched if the machine lacks them. */
  provided: NonNullable<Toolchain["provide"]>[];
  /** For each language, the ways to install, of which the first that works counts. */
  installs: string[][];
  /** The first way of each, as one command. */
  setup: string | undefined;
  commands: string[];
  /** See `Toolchain.build`. Configured commands get none. */
  build: string | undefined;
  testFile: string | undefined;
}

interface Configured {
  setup?: string;
  commands?: string[];
  testFile?: string;
}

/** What is configured wins, even when it is empty. */
export async function detectGate(files: Files, configured: Configured): Promise<GatePlan> {
  const found = await Promise.all(LANGUAGES.map(({ detect }) => detect(files)));
  const toolchains = found.filter((toolchain) => toolchain !== undefined);
  const detected = toolchains.flatMap(({ setup, fallbacks = [] }) => (setup ? [[setup, ...fallbacks]] : []));
  const usual = detected.map(([first]) => first).join(" && ");
  const setup = (configured.setup ?? usual) || undefined;
  return {
    provided: toolchains.flatMap(({ provide }) => provide ?? []),
    // `bugteam init` writes down what was detected, which must not cost the fallbacks.
    installs: setup === usual ? detected : setup ? [[setup]] : [],
    setup,
    commands: configured.commands ?? (await chooseCommands(toolchains, files)),
    build: configured.commands ? undefined : toolchains.find(({ build }) => build)?.build,
    testFile: (configured.testFile ?? toolchains.find(({ testFile }) => testFile)?.testFile) || undefined,
  };
}

async function chooseCommands(toolchains: readonly Toolchain[], files: Files): Promise<string[]> {
  const declared = toolchains.flatMap(({ commands, isGuess }) => (isGuess ? [] : commands));
  if (declared.length > 0) return declared;
  const make = await makeCommands(files);
  return make.length > 0 ? make : toolchains.flatMap(({ commands }) => commands);
}

async function makeCommands(files: Files): Promise<string[]> {
  const makefile = ["GNUmakefile", "makefile", "Makefile"].find((path) => files.paths.includes(path));
  const text = (makefile && (await files.read(makefile))) ?? "";
  const targets = text.match(/^\w[\w .-]*(?=:(?!:?=))/gm)?.flatMap((names) => names.split(" ")) ?? [];
  const target = ["test", "check"].find((name) => targets.includes(name));
  return target ? [`make ${target}`] : [];
}

/** The workflow steps that install the programs which the gate calls. */
export async function toolchainSteps(files: Files, { setup, commands }: GatePlan): Promise<WorkflowStep[]> {
  const facts: WorkflowFacts = {
    has: (path) => files.paths.includes(path),
    calls: (program) => [setup, ...commands].join(" ").split(/[\s/]/).includes(program),
    version: async (path, before = String.raw`^\s*v?`) =>
      new RegExp(String.raw`${before}(\d+(?:\.\d+){0,2})`, "m").exec((await files.read(path)) ?? "")?.[1],
  };
  return (await Promise.all(LANGUAGES.map(({ workflowSteps }) => workflowSteps?.(facts) ?? []))).flat();
}
