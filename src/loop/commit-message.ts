import { type Finding, placeOf } from "../core/findings/finding.ts";
import { inertReferences, inertText } from "../core/report/inert.ts";
import { type Fix, isKept } from "../core/report/schema.ts";
import { clip, count, oneLine } from "../util/phrases.ts";

export const RUN_TRAILER = "Bugteam-Run";
/** Lets an undo tell that the commit still holds Bugteam's work alone. */
export const PATCH_TRAILER = "Bugteam-Patch";

export const UNDO_TRAILER = "Bugteam-Undo";
const PIN_TRAILER = "Bugteam-Pin";

export function isBugteamCommit(message: string | undefined): boolean {
  return [RUN_TRAILER, UNDO_TRAILER, PIN_TRAILER].some((trailer) => message?.includes(`\n${trailer}: `));
}

const MAX_SUBJECT = 72;
/** The longest line that commitlint's usual rules allow. */
export const MAX_LINE = 100;

function inert(text: string): string {
  return inertReferences(inertText(text));
}

function asClause(sentence: string): string {
  return oneLine(sentence)
    .replace(/^(?:fix|feat)(?:\([^)]*\))?: */i, "")
    .replace(/^[A-Z](?=[a-z]*\s)/, (first) => first.toLowerCase())
    .replace(/\.$/, "");
}

function clipAtWord(text: string, length: number): string {
  return text.length <= length ? text : clip(text, length).replace(/(?<=.{30}),? \S*…$/, "…");
}

function subjectOf(type: "fix" | "feat", [first, ...others]: string[]): string {
  const all = `${type}: ${[first, ...others].join("; ")}`;
  if (all.length <= MAX_SUBJECT || others.length === 0) return clipAtWord(all, MAX_SUBJECT);
  const rest = `, and ${type === "fix" ? count(others.length, "more fix", "more fixes") : `${others.length} more`}`;
  return clipAtWord(`${type}: ${first}`, MAX_SUBJECT - rest.length) + rest;
}

/** In Conventional Commits form. No fixes means a repair of the gate, which `repairSummary` may describe. */
export function commitMessage(
  { runId, patch }: { runId: string; patch: string },
  findings: readonly Finding[],
  fixes: readonly Fix[],
  repairSummary?: string,
): string {
  const fixed = fixes.filter(isKept).flatMap(({ id, status, summary }) => {
    const finding = findings.find((one) => one.id === id);
    const does = finding && inert(asClause(summary ?? `resolve "${finding.title.replace(/\.$/, "")}"`));
    return finding && does ? [{ does, line: `- ${id} (${status}) ${inert(placeOf(finding))}: ${does}` }] : [];
  });
  const isFeature = fixes.some(
    (fix) => isKept(fix) && findings.some(({ id, origin }) => id === fix.id && origin === "plan"),
  );
  const repair = inert(asClause(repairSummary || "repair the failing gate"));
  const paragraphs = [
    subjectOf(isFeature ? "feat" : "fix", fixed.length > 0 ? [...new Set(fixed.map(({ does }) => does))] : [repair]),
    fixed.map(({ line }) => clipAtWord(line, MAX_LINE)).join("\n"),
    `${PATCH_TRAILER}: ${patch}\n${RUN_TRAILER}: ${runId}`,
  ];
  return `${paragraphs.filter(Boolean).join("\n\n")}\n`;
}

/** `updates` read like "lib to 1.2.0". `providers` are the pull requests that they bring in. */
export function pinMessage(updates: readonly string[], providers: readonly string[]): string {
  const subject = clipAtWord(`chore(deps): update ${updates.join(", ")}`, MAX_SUBJECT);
  return `${subject}\n\n${providers.map((name) => `${PIN_TRAILER}: ${name}\n`).join("")}`;
}
