import { Repository } from "../platform/git/repository.ts";
import { renderJson } from "../util/json.ts";
import { printable } from "../util/printable.ts";
import { runtimeFor } from "./review.ts";
import { type InitChoices, type Initialised, initialise, installSkill } from "./setup/init.ts";
import type { Terminal } from "./terminal.ts";

export interface InitFlags extends InitChoices {
  skill?: boolean;
  format: "text" | "json";
}

export async function init(terminal: Terminal, { format, skill, ...choices }: InitFlags): Promise<void> {
  const { directory, env, print } = terminal;
  if (skill) {
    const root = await Repository.open(directory, env).then(
      (repository) => repository.root,
      () => directory,
    );
    const { wrote, kept } = await installSkill(root);
    return print(
      format === "json"
        ? renderJson({ wrote, kept })
        : `${[...wrote.map((path) => `Wrote ${path}`), ...kept.map((path) => `Kept ${path}`)].join("\n")}\n`,
    );
  }
  const result = await initialise(await Repository.open(directory, env), choices, () => runtimeFor(terminal));
  print(format === "json" ? renderJson(result) : `${printable(describe(result))}\n`);
}

function describe({ wrote, kept, gate, trial, leftOut, next }: Initialised): string {
  return [
    ...wrote.map((path) => `Wrote ${path}`),
    ...kept.map((path) => `Kept ${path}, which was already there`),
    `Detected gate: ${gate.commands.join(", ") || "none"}`,
    ...(trial ? [trial] : []),
    ...leftOut.map((sentence) => `Left out of the workflow: ${sentence}`),
    "",
    "Next:",
    ...next.map((step, index) => `${index + 1}. ${step}`),
  ].join("\n");
}
