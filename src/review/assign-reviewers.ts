import { z } from "zod";
import type { Config } from "../core/config/schema.ts";
import type { ChangedFile } from "../platform/git/change.ts";
import type { Tier } from "../platform/model/agent.ts";
import { digest, prompt } from "../util/assets.ts";
import { clip, oneLine } from "../util/phrases.ts";
import { fileKindOf } from "./file-kind.ts";
import type { AssignedReviewer } from "./personas/choose.ts";
import type { Persona } from "./personas/persona.ts";
import type { ReviewModels } from "./review-models.ts";

/** One agent's job in a review. */
export interface Assignment {
  reviewer: string;
  tier: Tier;
  instructions: string;
  /** The report section that its notes go to. */
  section?: string;
}

const FAST_LINES = 200;

export function depthFor(
  config: Config,
  files: readonly ChangedFile[],
  members: readonly AssignedReviewer[],
): "fast" | "full" {
  if (config.depth !== "auto") return config.depth;
  const written = files.filter((file) => ["code", "config"].includes(fileKindOf(file)));
  const lines = written.reduce((sum, { added, removed }) => sum + added + removed, 0);
  return lines <= FAST_LINES && !members.some(({ isRisky }) => isRisky) ? "fast" : "full";
}

function briefOf({ persona, material }: AssignedReviewer): string {
  const categories =
    persona.categories.length > 0 && prompt("roles/categories", { list: persona.categories.join(", ") });
  return [persona.instructions, categories, material].filter(Boolean).join("\n\n");
}

/** At depth fast, one reviewer takes each member's part in turn. */
export function assign(members: readonly AssignedReviewer[], isFast: boolean): Assignment[] {
  if (isFast && members.length > 1) {
    const passes = members.map((member, index) => `# Pass ${index + 1}\n\n${briefOf(member)}`).join("\n\n");
    return [{ reviewer: "generalist", tier: "standard", instructions: prompt("roles/generalist", { passes }) }];
  }
  return members.map((member) => {
    const { name, tier, section } = member.persona;
    return { reviewer: name, tier, section, instructions: briefOf(member) };
  });
}

export const promptHashes = (members: readonly AssignedReviewer[]): Record<string, string> =>
  Object.fromEntries(
    members.flatMap(({ persona, material }) => [
      [`personas/${persona.name}`, persona.hash],
      ...(material ? [[`material/${persona.name}`, digest(material)]] : []),
    ]),
  );

const answer = z.object({ add: z.array(z.object({ id: z.string(), reason: z.string() })) });

/** The personas that a cheap model would add. It can take none away. */
export async function recruit(
  reviewModels: ReviewModels,
  bench: Persona[],
  context: string,
): Promise<AssignedReviewer[] | { problem: string }> {
  if (bench.length === 0) return [];
  const id = z.enum(bench.map(({ name }) => name));
  const outcome = await reviewModels.ask({
    role: "assistant",
    tier: "cheap",
    submit: {
      name: "submit_team",
      description: prompt("tools/submit_team"),
      shape: z.object({ add: z.array(z.object({ id, reason: z.string() })) }),
      answer,
    },
    rules: prompt("roles/recruiter"),
    context,
    instructions: bench.map(({ name, description }) => `- ${name}: ${description}`).join("\n"),
  });
  if (!outcome.ok)
    return { problem: `Only triggers chose the team, as the model that adds to it failed: ${outcome.reason}` };
  return bench.flatMap((persona) => {
    const choice = outcome.answer.add.find((added) => added.id === persona.name);
    const reason = `chosen by the model: ${clip(oneLine(choice?.reason ?? ""), 200)}`;
    return choice ? [{ persona, reason, material: "", isRisky: persona.risky }] : [];
  });
}
