import { count } from "../../util/phrases.ts";
import { type Facts, findMaterial } from "./material.ts";
import type { Joins, Persona } from "./persona.ts";
import { codeLines, watchedFiles, whyTouched } from "./triggers.ts";

export interface AssignedReviewer {
  persona: Persona;
  /** Why it joined, such as "src/auth/login.ts matches *.ts". */
  reason: string;
  /** What it works from, fenced and bounded in size; "" if none. */
  material: string;
  /** The change is risky enough for a reviewer of its own. Size alone never is. */
  isRisky: boolean;
}

/** Those who join, in the order of `personas`. */
export async function chooseTeam(personas: readonly Persona[], facts: Facts): Promise<AssignedReviewer[]> {
  const members = await Promise.all(personas.map((persona) => consider(persona, facts)));
  return members.filter((member) => member !== undefined);
}

async function consider(persona: Persona, facts: Facts): Promise<AssignedReviewer | undefined> {
  const { joins } = persona;
  const trigger = triggerOf(joins, facts);
  if (!trigger) return undefined;
  const isRisky = persona.risky && !trigger.isSizeAlone;
  if (!joins.needs) return { persona, reason: trigger.reason, material: "", isRisky };
  const found = await findMaterial(joins.needs, facts);
  return found && { persona, reason: found.reason, material: found.text, isRisky };
}

function triggerOf(joins: Joins, { files }: Facts): { reason: string; isSizeAlone?: boolean } | undefined {
  if (joins.always) return { reason: "always joins" };
  const touched = whyTouched(joins, files);
  if (touched) return { reason: touched };
  if (joins.minCodeLines) {
    const lines = codeLines(joins, files);
    return lines < joins.minCodeLines
      ? undefined
      : { reason: `${count(lines, "changed line")} of code`, isSizeAlone: true };
  }
  // With no trigger to wait for, a condition is enough.
  if (joins.paths || joins.pathWords || joins.content || !(joins.needs || joins.within || joins.kinds))
    return undefined;
  const [file] = watchedFiles(joins, files);
  return file && { reason: `${file.path} changed` };
}
