import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { readUserFile, textOf } from "../../core/config/yaml-file.ts";
import type { NamedPlan } from "../../review/request.ts";
import { splitLines } from "../../util/decode.ts";
import { BugteamError } from "../../util/errors.ts";
import { editDistance, nearest } from "../../util/nearest.ts";
import { type Feature, folderOf, PLAN_FILE } from "../feature-folders/record.ts";
import { ANYWHERE, QUESTIONS } from "./plan-file.ts";

interface PlanLine {
  line: string;
  /** The repository, or the other known section, that it stands under. */
  section: string | undefined;
  /** Empty for a heading, a note, a comment, or a line of a code block. */
  prose: string;
  /** The last heading of the second level, or the last name of a section. */
  heading: string;
}

const ITEM = /^\s*(?:(?:[-*+•]|\d+[.)])\s+(?:\[.\]\s+)?(?=\S)|[-•](?=\p{L}))/u;
const NO_REQUIREMENTS = /^(notes?|background|context|out of scope|later)\b/i;
const COMMENT_OR_CODE = /<!--[\s\S]*?-->|^\s*(```|~~~).*\n[\s\S]*?^\s*\1/gm;

/**
 * The part of a feature's plan that concerns each repository. The other lines are blank, so that line numbers hold.
 * `order` has the providers first. Its last repository answers for the requirements that name none.
 */
export async function plansOf(
  root: string,
  feature: Feature,
  order: readonly string[],
): Promise<Map<string, NamedPlan>> {
  const path = await findPlanFile(folderOf(root, feature));
  const whole = existsSync(path) ? textOf(await readUserFile(path)) : "";
  if (feature.issue && !whole.trim())
    throw new BugteamError(
      `${path} is missing or empty.`,
      "Restore it. To work without a plan, leave only a title in it.",
    );
  const sections = [...order, ANYWHERE, QUESTIONS];
  const lines = linesOf(splitLines(whole), sections);
  // A person's own plan need not be sorted by repository.
  const isUnsorted = !feature.issue && lines.every(({ section }) => !section || section === QUESTIONS);
  for (const stray of lines.filter(isStray)) {
    if (isUnsorted && !isMistyped(stray.heading, sections)) stray.section = ANYWHERE;
    else refuseStray(path, stray, sections);
  }
  const plans = order.flatMap((repo): [string, NamedPlan][] => {
    const isOwn = ({ section }: PlanLine): boolean =>
      section === repo || (section === ANYWHERE && repo === order.at(-1));
    const text = lines.map((one) => (!one.section || one.section === QUESTIONS || isOwn(one) ? one.line : ""));
    const own = lines.filter(isOwn).map(({ prose }) => prose);
    return own.some(Boolean) ? [[repo, { path: PLAN_FILE, text: text.join("\n"), items: itemsIn(own) }]] : [];
  });
  return new Map(plans);
}

/** A person may spell the name in lower case, which some file systems tell apart and others do not. */
async function findPlanFile(folder: string): Promise<string> {
  const names = existsSync(folder) ? await readdir(folder) : [];
  const spelled = names.sort().find((name) => name.toLowerCase() === PLAN_FILE.toLowerCase());
  return join(folder, spelled ?? PLAN_FILE);
}

function linesOf(lines: string[], sections: readonly string[]): PlanLine[] {
  const visible = lines
    .join("\n")
    .replace(COMMENT_OR_CODE, (hidden) => hidden.replace(/.+/g, ""))
    .split("\n");
  let section: string | undefined;
  let heading = "";
  let isAside = false;
  return lines.map((line, index) => {
    const shown = visible[index]?.trimEnd() ?? "";
    const [, marks, written = shown] = /^\s*(#{1,6})\s*([^#].*?)[\s#]*$/.exec(shown) ?? [];
    const name = written.replace(/[`*:]|\/$/g, "").trim();
    // A name that stands alone on its line is meant as a heading, however it is marked.
    const named = ITEM.test(shown) ? undefined : sections.find((one) => one.toLowerCase() === name.toLowerCase());
    if (named || marks?.length === 2) [section, heading] = [named, name];
    if (marks || named) isAside = !named && marks !== "#" && NO_REQUIREMENTS.test(name);
    const prose = isAside || marks || named || /^[\s=-]*$/.test(shown) ? "" : shown;
    return { line, section, prose, heading };
  });
}

function isStray({ section, prose, heading }: PlanLine): boolean {
  return !section && prose !== "" && !NO_REQUIREMENTS.test(heading);
}

function isMistyped(heading: string, sections: readonly string[]): boolean {
  const meant = nearest(heading, sections) ?? ANYWHERE;
  return heading !== "" && editDistance(heading.toLowerCase(), meant.toLowerCase()) <= 2;
}

/** A requirement that nobody checks must not pass for one that is met. */
function refuseStray(path: string, { prose, heading }: PlanLine, sections: readonly string[]): void {
  const meant = nearest(heading, sections) ?? ANYWHERE;
  const isTypo = isMistyped(heading, sections);
  if (!isTypo && !ITEM.test(prose)) return;
  throw new BugteamError(
    heading
      ? `${path} has requirements under "${heading}", which is no repository of this feature.`
      : `${path} has a list that stands under no repository's heading.`,
    isTypo
      ? `Did you mean "## ${meant}"?`
      : `Requirements go under one of these headings: ${sections.filter((one) => one !== QUESTIONS).join(", ")}. Other lists go under "## Notes".`,
  );
}

/** The first line of each list item. */
function itemsIn(lines: string[]): string[] {
  return lines.flatMap((line) => (ITEM.test(line) ? line.replace(ITEM, "") : []));
}
