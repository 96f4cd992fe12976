import { z } from "zod";
import type { Config } from "../core/config/schema.ts";
import type { ChangedFile } from "../platform/git/change.ts";
import type { Tier } from "../platform/model/agent.ts";
import { digest, prompt } from "../util/assets.ts";
import { paragraphs } from "../util/markdown.ts";
import { clip, oneLine } from "../util/phrases.ts";
import { fileKindOf } from "./file-kind.ts";
import { type AssignedReviewer, REAL_RISK } from "./personas/choose.ts";
import {
  type Group,
  generalists,
  groupsByRisk,
  isCorrectness,
  oneEach,
  oneForEachFamily,
  strongestTier,
} from "./personas/groups.ts";
import type { Persona } from "./personas/persona.ts";
import type { ReviewModels } from "./review-models.ts";

/** One agent's job in a review. */
export interface Assignment {
  reviewer: string;
  tier: Tier;
  instructions: string;
  /** Those whose passes it makes, without the checklists. */
  personas: Persona[];
  /** The report section that all its notes go to, if it has only one persona. */
  section?: string;
}

/** `wide` is what `auto` becomes when the lenses replace the team. */
export type Depth = Config["depth"] | "wide";

/** Only code and configuration count towards size. */
function changedLines(files: readonly ChangedFile[]): number {
  const written = files.filter((file) => ["code", "config"].includes(fileKindOf(file)));
  return written.reduce((sum, { added, removed }) => sum + added + removed, 0);
}

const GROUPINGS: Record<Depth, (members: readonly AssignedReviewer[], changedLines: number) => Group[]> = {
  auto: groupsByRisk,
  fast: (members) => generalists(members, 1),
  full: oneEach,
  wide: oneForEachFamily,
};

function briefOf({ persona, material }: AssignedReviewer): string {
  const hasCategories = persona.categories.length > 0 && !persona.checklist;
  const categories = hasCategories && prompt("roles/categories", { list: persona.categories.join(", ") });
  return paragraphs(persona.instructions, categories, material);
}

/** The members that review. The others are checklists, unless nobody else has joined. */
export function reviewersAmong(members: readonly AssignedReviewer[]): readonly AssignedReviewer[] {
  const reviewers = members.filter(({ persona }) => !persona.checklist);
  return reviewers.length > 0 ? reviewers : members.slice(0, 1);
}

/** The reviewers for `files`. A short budget pays for them in this order: correctness, then the riskiest. */
export function assign(
  members: readonly AssignedReviewer[],
  depth: Depth,
  files: readonly ChangedFile[],
): Assignment[] {
  const reviewers = reviewersAmong(members);
  const checklists = members.filter((member) => !reviewers.includes(member));
  const hasCorrectness = (group: Group): number => Number(group.members.some(isCorrectness));
  return GROUPINGS[depth](reviewers, changedLines(files))
    .sort((a, b) => hasCorrectness(b) - hasCorrectness(a))
    .map((group, index) => assignmentFor(group, index === 0 ? checklists : []));
}

function assignmentFor({ name, members }: Group, checklists: readonly AssignedReviewer[]): Assignment {
  const personas = members.map(({ persona }) => persona);
  const job = { reviewer: name, tier: strongestTier(members), personas };
  const owner = members.find(isCorrectness) ?? members[0];
  const briefs = members.map((member) =>
    paragraphs(briefOf(member), ...(member === owner ? checklists.map(briefOf) : [])),
  );
  if (members.length === 1) return { ...job, section: personas[0]?.section, instructions: paragraphs(...briefs) };
  const passes = personas.map(({ section }, index) =>
    paragraphs(`# Pass ${index + 1}`, briefs[index], section && prompt("roles/section", { title: section })),
  );
  return { ...job, instructions: prompt("roles/generalist", { passes: paragraphs(...passes) }) };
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
    return choice ? [{ persona, reason, material: "", risk: persona.risky ? REAL_RISK : 0 }] : [];
  });
}
