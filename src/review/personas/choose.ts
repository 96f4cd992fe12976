import { count } from "../../util/phrases.ts";
import { type Facts, fileDefiningTools, findMaterial } from "./material.ts";
import type { Joins, Persona } from "./persona.ts";
import { codeLines, type Sign, signsInFiles, signsInIntent, WEIGHTS, watchedFiles } from "./triggers.ts";

export interface AssignedReviewer {
  persona: Persona;
  /** Why it joined, such as "src/auth/login.ts matches *.ts". */
  reason: string;
  /** What it works from, fenced and bounded in size; "" if none. */
  material: string;
  /** The weight of the evidence for a risky persona. It is 0 for the others, and for size alone. */
  risk: number;
}

/** From this risk on, a member can have a reviewer of its own. */
export const REAL_RISK = 2;

/** Those who join, in the order of `personas`. */
export async function chooseTeam(personas: readonly Persona[], facts: Facts): Promise<AssignedReviewer[]> {
  const members = await Promise.all(personas.map((persona) => consider(persona, facts)));
  return members.filter((member) => member !== undefined);
}

async function consider(persona: Persona, facts: Facts): Promise<AssignedReviewer | undefined> {
  const { joins } = persona;
  const signs = await signsFor(joins, facts);
  const [strongest] = signs.toSorted((a, b) => b.weight - a.weight);
  if (!strongest) return undefined;
  const risk = riskFrom(signs, persona);
  if (!joins.needs) return { persona, reason: strongest.reason, material: "", risk };
  const found = await findMaterial(joins.needs, facts);
  if (!found) return undefined;
  return { persona, reason: hasTrigger(joins) ? strongest.reason : found.reason, material: found.text, risk };
}

function riskFrom(signs: readonly Sign[], { risky, source }: Persona): number {
  const weight = signs.reduce((sum, sign) => sum + sign.weight, 0);
  if (!risky || weight === 0) return 0;
  // A team chooses its words for its own code, so one of them is enough.
  return source === "built-in" ? weight : Math.max(weight, REAL_RISK);
}

function hasTrigger({ paths, pathWords, content, intent, definesTools, minCodeLines }: Joins): boolean {
  return Boolean(paths || pathWords || content || intent || definesTools || minCodeLines);
}

async function signsFor(joins: Joins, facts: Facts): Promise<Sign[]> {
  const { files } = facts;
  if (joins.always) return [{ reason: "always joins", weight: WEIGHTS.word }];
  if (!hasTrigger(joins)) {
    // With no trigger to wait for, a condition is enough.
    const [file] = joins.needs || joins.within || joins.kinds ? watchedFiles(joins, files) : [];
    return file ? [{ reason: `${file.path} changed`, weight: WEIGHTS.word }] : [];
  }
  const signs = [...signsInFiles(joins, files), ...signsInIntent(joins, files, facts.intent)];
  const toolFile = joins.definesTools && (await fileDefiningTools(watchedFiles(joins, files), facts));
  if (toolFile) signs.push({ reason: `${toolFile.path} defines tools for agents`, weight: WEIGHTS.path });
  if (joins.minCodeLines) {
    const lines = codeLines(joins, files);
    if (lines >= joins.minCodeLines) signs.push({ reason: `${count(lines, "changed line")} of code`, weight: 0 });
  }
  return signs;
}
