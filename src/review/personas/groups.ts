import type { Tier } from "../../platform/model/agent.ts";
import { type AssignedReviewer, REAL_RISK } from "./choose.ts";

/** The members whose passes one reviewer makes. */
export interface Group {
  name: string;
  members: AssignedReviewer[];
}

/** Every reviewer pays for the whole shared context in each of its turns, so each one must be called for. */
const MAX_REVIEWERS = 4;
const SMALL_LINES = 200;
const ORDINARY_LINES = 600;
const MAX_PASSES = { ordinary: 8, large: 5 };
/** What a second or third concern needs for a reviewer of its own. */
const HIGH_RISK = 3;
/** The passes of this family are brief, and never a reason for another reviewer. */
const BRIEF_FAMILY = "upkeep";
const TIERS: Tier[] = ["cheap", "standard", "strong"];

const strength = ({ persona }: AssignedReviewer): number => TIERS.indexOf(persona.tier);
const passesIn = (members: readonly AssignedReviewer[]): number =>
  members.filter(({ persona }) => persona.family !== BRIEF_FAMILY).length;

export const isCorrectness = ({ persona }: AssignedReviewer): boolean => persona.name === "correctness";

export function strongestTier(members: readonly AssignedReviewer[]): Tier {
  return TIERS[Math.max(...members.map(strength))] ?? "standard";
}

export function oneEach(members: readonly AssignedReviewer[]): Group[] {
  return members
    .toSorted((a, b) => b.risk - a.risk)
    .map((member) => ({ name: member.persona.name, members: [member] }));
}

export function oneForEachFamily(members: readonly AssignedReviewer[]): Group[] {
  return familiesOf(members).map((family) => named(family, family[0]?.persona.family));
}

/** At most `reviewers` groups of about equal work. No family is divided. */
export function generalists(members: readonly AssignedReviewer[], reviewers: number): Group[] {
  const shares = Array.from({ length: reviewers }, (): AssignedReviewer[] => []);
  for (const family of familiesOf(members).sort((a, b) => passesIn(b) - passesIn(a))) {
    const lightest = shares.reduce((least, share) => (passesIn(share) < passesIn(least) ? share : least));
    lightest.push(...family);
  }
  return shares
    .filter((share) => share.length > 0)
    .map((share, index) => named(inOrderOfPasses(share), index === 0 ? "generalist" : `generalist-${index + 1}`));
}

/** The riskiest concern gets a reviewer to itself, and the other members share as few as can do their work. */
export function groupsByRisk(members: readonly AssignedReviewer[], changedLines: number): Group[] {
  const concerns = riskyConcerns(members);
  if (concerns.length === 0 && changedLines <= SMALL_LINES) return generalists(members, 1);
  const apart = concerns.length > 0 ? concerns : oneEach(members.filter(isCorrectness));
  const rest = members.filter((member) => !apart.some((group) => group.members.includes(member)));
  const maxPasses = changedLines <= ORDINARY_LINES ? MAX_PASSES.ordinary : MAX_PASSES.large;
  const needed = Math.max(1, Math.ceil(passesIn(rest) / maxPasses));
  return [...apart, ...generalists(rest, Math.min(needed, MAX_REVIEWERS - apart.length))];
}

/** A concern is the members of one family that have real evidence. It is named for the member with the most. */
function riskyConcerns(members: readonly AssignedReviewer[]): Group[] {
  const ranked = members
    .filter(({ risk }) => risk >= REAL_RISK)
    .sort((a, b) => b.risk - a.risk || strength(b) - strength(a));
  return familiesOf(ranked)
    .filter((family, index) => index === 0 || family.some(({ risk }) => risk >= HIGH_RISK))
    .slice(0, MAX_REVIEWERS - 1)
    .map((family) => named(family, family[0]?.persona.name));
}

function familiesOf(members: readonly AssignedReviewer[]): AssignedReviewer[][] {
  const names = new Set(members.map(({ persona }) => persona.family));
  return [...names].map((name) => members.filter(({ persona }) => persona.family === name));
}

/** Correctness comes first, then whatever has evidence of risk. */
function inOrderOfPasses(members: readonly AssignedReviewer[]): AssignedReviewer[] {
  return members.toSorted((a, b) => Number(isCorrectness(b)) - Number(isCorrectness(a)) || b.risk - a.risk);
}

/** A member that reviews alone keeps its own name. */
function named(members: AssignedReviewer[], name = "generalist"): Group {
  const [first, second] = members;
  return { name: first && !second ? first.persona.name : name, members };
}
