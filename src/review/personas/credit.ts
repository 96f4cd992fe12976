import type { NewFinding } from "../../core/findings/finding.ts";
import type { Assignment } from "../assign-reviewers.ts";
import type { Contribution } from "../result.ts";
import type { Persona } from "./persona.ts";

/** Gives the findings and notes of a reviewer with several passes back to the personas behind them. */
export function creditPersonas(contribution: Contribution, { personas }: Pick<Assignment, "personas">): Contribution {
  if (personas.length < 2) return contribution;
  let residualRisks = contribution.residualRisks ?? [];
  const sections = [...(contribution.sections ?? [])];
  for (const { name, section } of personas) {
    if (!section) continue;
    const label = `[${section}]`;
    const labelled = residualRisks.filter((note) => note.toLowerCase().startsWith(label.toLowerCase()));
    const notes = labelled.map((note) => note.slice(label.length).replace(/^[:\s]+/, ""));
    if (notes.length > 0) sections.push({ title: section, reviewer: name, notes });
    residualRisks = residualRisks.filter((note) => !labelled.includes(note));
  }
  const newFindings = contribution.newFindings.map((finding) => ({ ...finding, personas: behind(finding, personas) }));
  return { ...contribution, newFindings, residualRisks, sections };
}

/** The category tells which passes a finding can come from. One that no pass names may come from any. */
function behind({ category }: NewFinding, personas: readonly Persona[]): string[] {
  const owners = personas.filter(({ categories }) => categories.includes(category));
  return (owners.length > 0 ? owners : personas).map(({ name }) => name);
}
