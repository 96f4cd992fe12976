import type { ChangedFile } from "../../platform/git/change.ts";
import { type FileKind, fileKindOf } from "../file-kind.ts";
import type { Persona } from "./persona.ts";
import { signsInFiles } from "./triggers.ts";

const BASE_RISK: Record<FileKind, number> = { code: 30, config: 20, test: 10, prose: 5, generated: 0 };
const RISKY_TRIGGER = 100;

/** Higher is riskier: risky triggers count first, then the kind of file, and size only breaks ties. */
export function riskOf(file: ChangedFile, personas: readonly Persona[]): number {
  const fired = personas.filter(({ risky, joins }) => risky && signsInFiles(joins, [file]).length > 0).length;
  const size = file.added + file.removed;
  return fired * RISKY_TRIGGER + BASE_RISK[fileKindOf(file)] + size / (size + 100);
}
