import { z } from "zod";
import { kindOf } from "../../../gate/ci/kinds.ts";
import { splitLine } from "../../../gate/ci/place.ts";
import { findRefusal, isReservedVariable } from "../../../gate/ci/refusals.ts";
import type { Files } from "../../../platform/git/tree.ts";
import type { Masker } from "../../../util/secrets/masker.ts";

export const proposalSchema = z.object({
  setup: z.string().nullable(),
  build: z.array(z.string()),
  commands: z.array(z.string()),
  variables: z.array(z.object({ name: z.string(), value: z.string() })),
});

/** The settings under `gate` that a model may propose. */
export interface ProposedGate {
  setup?: string;
  build?: string[];
  commands: string[];
  variables?: Record<string, string>;
}

const HIDES_FAILURE = /\|\||; *(?:true|exit 0|:) *$|--passWithNoTests/;
const INLINE_PROGRAM = /\b(?:node|python[\d.]*|ruby|perl|sh|bash) (?:-\S+ )*(?:-[ecp]|--eval)\b/;
const READS_SECRET = /\$\{\{|\$\{?\w*(?:TOKEN|SECRET|PASSWORD|_KEY)\b/;

export function toSettings({ setup, build, commands, variables }: z.infer<typeof proposalSchema>): ProposedGate {
  const cleaned = (lines: string[]): string[] => lines.map((line) => line.trim()).filter(Boolean);
  const builds = cleaned(build);
  return {
    setup: setup?.trim() || undefined,
    build: builds.length > 0 ? builds : undefined,
    commands: cleaned(commands),
    variables: variables.length > 0 ? Object.fromEntries(variables.map(({ name, value }) => [name, value])) : undefined,
  };
}

function isNoCheck(command: string): boolean {
  const { text } = splitLine(command);
  return INLINE_PROGRAM.test(text) || /^(?:echo|printf|cat)\b/.test(text) || kindOf(text) === "ignored";
}

/** Why a proposal is not even tried. */
export async function findObjection(gate: ProposedGate, files: Files, masker: Masker): Promise<string | undefined> {
  const json = JSON.stringify(gate);
  await masker.learn(json);
  if (masker.mask(json) !== json || READS_SECRET.test(json)) return "It holds or reads a secret.";
  const reserved = Object.keys(gate.variables ?? {}).find(isReservedVariable);
  if (reserved !== undefined) return `The variable ${reserved} cannot be set.`;
  for (const command of [gate.setup ?? "", ...(gate.build ?? []), ...gate.commands]) {
    const { folder, text } = splitLine(command);
    const refusal = await findRefusal(files, folder, text);
    if (refusal) return `\`${command}\` ${refusal}.`;
  }
  const hiding = gate.commands.find((command) => HIDES_FAILURE.test(command));
  if (hiding) return `\`${hiding}\` can pass when the tests do not.`;
  const empty = gate.commands.find(isNoCheck);
  return empty && `\`${empty}\` runs none of the repository's tests.`;
}
