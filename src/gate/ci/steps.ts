import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { canHold, interpolate, interpolateAll, resolveValue, type Scope } from "./expressions.ts";
import { enterFolder, parseScript, type ScriptCommand } from "./script.ts";
import {
  actionSchema,
  type Inputs,
  readYaml,
  type WrittenStep,
  type YamlFile,
  type YamlKeys,
} from "./workflow-file.ts";

/** A command that a job runs. */
export interface CiCommand extends Omit<ScriptCommand, "offset"> {
  source: string;
  stepName: string;
  /** The variables that its own step sets. */
  stepEnv: Record<string, string>;
  shell: string | undefined;
  mayFail: boolean;
}

/** A step that uses an action of another repository. */
export interface CiAction {
  uses: string;
  with: Record<string, string>;
  source: string;
}

interface StepList {
  file: YamlFile<unknown>;
  keys: YamlKeys;
  steps: WrittenStep[];
  defaults?: { "working-directory"?: string; shell?: string };
}

const MAX_DEPTH = 5;
/** How a workflow names an action or a workflow of its own repository. */
export const LOCAL = /^[.$]\//;

export function defaultInputs(inputs: Inputs, scope: Scope): Record<string, unknown> {
  return Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, resolveValue(input?.default, scope)]));
}

/** Follows the steps of one job as the runner would, into the repository's own composite actions. */
export class StepReader {
  readonly commands: CiCommand[] = [];
  readonly actions: CiAction[] = [];
  private readonly exported: Record<string, string> = {};
  /** Where in the runner's workspace the repository is checked out. */
  private checkout = "";

  constructor(private readonly trusted: Files) {}

  async read(list: StepList, outer: Scope, depth = 0): Promise<void> {
    for (const [index, step] of list.steps.entries()) {
      const before = { ...outer, env: { ...outer.env, ...this.exported } };
      const stepEnv = interpolateAll(step.env, before);
      const scope = { ...before, env: { ...before.env, ...stepEnv } };
      if (!canHold(step.if, scope)) continue;
      const line = list.file.lineAt([...list.keys, index, step.uses ? "uses" : "run"]);
      if (step.uses) {
        const action = { uses: step.uses, with: interpolateAll(step.with, scope), source: `${list.file.path}:${line}` };
        await this.readAction(action, scope, depth);
        continue;
      }
      const directory = interpolate(step["working-directory"] ?? list.defaults?.["working-directory"] ?? ".", scope);
      const start = { folder: enterFolder("", directory), env: scope.env };
      const script = parseScript(interpolate(step.run ?? "", scope), start);
      Object.assign(this.exported, script.exported);
      for (const { offset, ...command } of script.commands) {
        this.commands.push({
          ...command,
          folder: this.insideCheckout(command.folder),
          source: `${list.file.path}:${line + offset}`,
          stepName: step.name,
          stepEnv,
          shell: step.shell ?? list.defaults?.shell,
          mayFail: interpolate(step["continue-on-error"] ?? "", scope) === "true",
        });
      }
    }
  }

  private insideCheckout(folder: string): string {
    return folder.startsWith(this.checkout) ? folder.slice(this.checkout.length) : `../${folder}`;
  }

  private async readAction(action: CiAction, scope: Scope, depth: number): Promise<void> {
    if (action.uses.startsWith("actions/checkout@") && !action.with.repository) {
      this.checkout = enterFolder("", action.with.path ?? ".");
    }
    const isFromRoot = action.uses.startsWith("$/");
    const folder = isFromRoot ? action.uses.slice(2) : this.insideCheckout(enterFolder("", action.uses));
    const paths = ["action.yml", "action.yaml"].map((name) => posix.join(folder, name));
    const path = LOCAL.test(action.uses) && paths.find((one) => this.trusted.paths.includes(one));
    const file = path && depth < MAX_DEPTH ? await readYaml(this.trusted, path, actionSchema) : undefined;
    if (!file || file.content.runs.steps.length === 0) {
      this.actions.push(action);
      return;
    }
    const inputs = { ...defaultInputs(file.content.inputs, scope), ...action.with };
    const list = { file, keys: ["runs", "steps"], steps: file.content.runs.steps };
    await this.read(list, { ...scope, inputs }, depth + 1);
  }
}
