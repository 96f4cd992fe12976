import { z } from "zod";
import type { Config } from "../core/config/schema.ts";
import type { ChangedFile } from "../platform/git/change.ts";
import type { Tier } from "../platform/model/agent.ts";
import { digest, prompt } from "../util/assets.ts";
import { paragraphs } from "../util/markdown.ts";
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

export interface Depth {
  name: "fast" | "full" | "wide";
  /** Whether a member is one pass of a generalist, and no reviewer of its own. */
  shares(member: AssignedReviewer): boolean;
}

/** Only code and configuration count towards size. In a small change, each risky member still gets a reviewer of its own. */
export function depthFor(config: Config, files: readonly ChangedFile[], members: readonly AssignedReviewer[]): Depth {
  if (config.depth !== "auto") return { name: config.depth, shares: () => config.depth === "fast" };
  const written = files.filter((file) => ["code", "config"].includes(fileKindOf(file)));
  const isSmall = written.reduce((sum, { added, removed }) => sum + added + removed, 0) <= FAST_LINES;
  const name = isSmall && !members.some(({ isRisky }) => isRisky) ? "fast" : "full";
  return { name, shares: ({ isRisky }) => isSmall && !isRisky };
}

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

/** If the budget cannot pay for all, it pays for these first. */
const urgency = ({ persona, isRisky }: AssignedReviewer): number =>
  persona.name === "correctness" ? 2 : Number(isRisky);

/** One reviewer takes in turn the parts of all members that share. The first reviewer also gets the checklists. */
export function assign(members: readonly AssignedReviewer[], { shares }: Depth): Assignment[] {
  const reviewers = reviewersAmong(members);
  const sharing = reviewers.filter(shares).length > 1 ? reviewers.filter(shares) : [];
  const assignments: Assignment[] = reviewers
    .filter((member) => !sharing.includes(member))
    .sort((a, b) => urgency(b) - urgency(a))
    .map((member) => {
      const { name, tier, section } = member.persona;
      return { reviewer: name, tier, section, instructions: briefOf(member) };
    });
  if (sharing.length > 0) {
    const passes = sharing.map((member, index) => `# Pass ${index + 1}\n\n${briefOf(member)}`).join("\n\n");
    assignments.unshift({
      reviewer: "generalist",
      tier: "standard",
      instructions: prompt("roles/generalist", { passes }),
    });
  }
  const checklists = members.filter((member) => !reviewers.includes(member)).map(briefOf);
  return assignments.map((assignment, index) =>
    index === 0 ? { ...assignment, instructions: paragraphs(assignment.instructions, ...checklists) } : assignment,
  );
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
