import { posix } from "node:path";
import { type Finding, placeOf } from "../core/findings/finding.ts";
import { isRequirement } from "../core/findings/origins.ts";
import { inertReferences, inertText } from "../core/report/inert.ts";
import { type Fix, isKept } from "../core/report/schema.ts";
import { PATCH_TRAILER, PIN_TRAILER, RUN_TRAILER, UNDO_TRAILER } from "../core/trailers.ts";
import { paragraphs } from "../util/markdown.ts";
import { count, oneLine } from "../util/phrases.ts";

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

/** A phrase is never cut: the first that fits is taken, or else the fallback, which must be short. */
export function wholeSubject(phrases: readonly string[], fallback: string, limit = MAX_SUBJECT): string {
  return phrases.find((phrase) => phrase.length <= limit) ?? fallback;
}

/** A list item within MAX_LINE. Its later lines are indented, so none reads as a trailer or as git's comment. */
function bullet(text: string): string {
  const width = MAX_LINE - 2;
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(...(word.match(new RegExp(`.{1,${width}}(?![\\uDC00-\\uDFFF])`, "gs")) ?? []));
  }
  return `- ${lines.join("\n  ")}`;
}

/** Names for where the findings are, the most telling first. */
function placeNames(findings: readonly Finding[]): string[] {
  const files = [...new Set(findings.map(({ file }) => file))];
  if (files.includes("")) return [];
  const names = [files.join(" and "), [...new Set(files.map((file) => posix.basename(file)))].join(" and ")];
  let folder = posix.dirname(files[0] ?? "");
  while (folder !== posix.dirname(folder) && !files.every((file) => file.startsWith(`${folder}/`)))
    folder = posix.dirname(folder);
  return [...(files.length <= 2 ? names : []), ...(folder === "." ? [] : [folder])].map((name) => inert(oneLine(name)));
}

const resolving = ({ title }: Finding): string => `resolve "${title.replace(/\.$/, "")}"`;

function subjectOf(findings: readonly Finding[], summaries: readonly string[]): string {
  const type = findings.some(isRequirement) ? "feat" : "fix";
  const counted = findings.every(isRequirement)
    ? `meet ${count(findings.length, "requirement")}`
    : `resolve ${count(findings.length, "finding")}`;
  const phrases = [
    [...new Set(summaries)].join("; "),
    ...(findings.length === 1 ? findings.map((finding) => inert(oneLine(resolving(finding)))) : []),
    ...placeNames(findings).map((place) => `${counted} in ${place}`),
  ];
  return wholeSubject(
    phrases.map((phrase) => `${type}: ${phrase}`),
    `${type}: ${counted}`,
  );
}

/** The body is needed only if the summary is too long to be the subject. */
function repairParagraphs(summary = ""): string[] {
  const fallback = "fix: repair the failing gate";
  const does = inert(asClause(summary));
  if (!does) return [fallback];
  return `fix: ${does}`.length <= MAX_SUBJECT ? [`fix: ${does}`] : [fallback, bullet(does)];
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
    if (!finding) return [];
    const does = inert(asClause(summary ?? "") || asClause(resolving(finding)));
    return [{ finding, does, line: bullet(`${id} (${status}) ${inert(placeOf(finding))}: ${does}`) }];
  });
  const subject = subjectOf(
    fixed.map(({ finding }) => finding),
    fixed.map(({ does }) => does),
  );
  const text = fixed.length > 0 ? [subject, fixed.map(({ line }) => line).join("\n")] : repairParagraphs(repairSummary);
  return `${paragraphs(...text, `${PATCH_TRAILER}: ${patch}\n${RUN_TRAILER}: ${runId}`)}\n`;
}

/** `updates` read like "lib to 1.2.0". `providers` are the pull requests that they bring in. */
export function pinMessage(updates: readonly string[], providers: readonly string[]): string {
  const full = `chore(deps): update ${updates.join(", ")}`;
  const subject = wholeSubject([full], `chore(deps): update ${count(updates.length, "dependency", "dependencies")}`);
  const body = subject !== full && updates.map((update) => bullet(`update ${update}`)).join("\n");
  return `${paragraphs(subject, body, providers.map((name) => `${PIN_TRAILER}: ${name}`).join("\n"))}\n`;
}
