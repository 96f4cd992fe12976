import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Issue } from "../../platform/github/read-issue.ts";
import type { NamedPlan } from "../../review/request.ts";
import { decodeText, splitLines } from "../../util/decode.ts";
import { BugteamError } from "../../util/errors.ts";
import { paragraphs } from "../../util/markdown.ts";
import { nearest } from "../../util/nearest.ts";
import { oneLine } from "../../util/phrases.ts";
import { type Feature, folderOf, PLAN_FILE } from "../feature-folders/record.ts";

export interface Requirement {
  /** Undefined if the issue does not say. */
  repo: string | undefined;
  text: string;
  /** The issue's words that ask for it, unless `text` is those words. */
  quote?: string;
}

export interface TicketPlan {
  requirements: Requirement[];
  questions: string[];
}

const ANYWHERE = "Any repository";
const QUESTIONS = "Open questions";
const ITEM = /^\s*(?:[-*+]|\d+[.)])\s+\S/;

export function planText(issue: Issue, repos: readonly string[], { requirements, questions }: TicketPlan): string {
  const itemsOf = (repo: string | undefined): string[] =>
    requirements
      .filter((one) => one.repo === repo)
      .map(({ text, quote }) => `- ${oneLine(text)}${quote ? `\n  > ${oneLine(quote)}` : ""}`);
  const section = (title: string, lines: string[]): string => paragraphs(`## ${title}`, lines.join("\n"));
  const text = paragraphs(
    `# ${oneLine(issue.title)}`,
    `From ${issue.url}`,
    "Edit this plan before you use it. Each item under a repository's name is a requirement that Bugteam checks there.",
    ...repos.map((repo) => section(repo, itemsOf(repo))),
    itemsOf(undefined).length > 0 && section(ANYWHERE, itemsOf(undefined)),
    section(
      QUESTIONS,
      questions.map((question) => `- ${oneLine(question)}`),
    ),
  );
  return `${text}\n`;
}

/**
 * The part of a feature's plan that concerns each repository. The other lines are blank, so that line numbers hold.
 * `order` has the providers first. Its last repository answers for the requirements that name none.
 */
export async function plansOf(
  root: string,
  feature: Feature,
  order: readonly string[],
): Promise<Map<string, NamedPlan>> {
  const path = join(folderOf(root, feature), PLAN_FILE);
  const bytes = feature.issue && (await readFile(path).catch(() => undefined));
  if (!bytes) return new Map();
  const titles = [...order, ANYWHERE, QUESTIONS];
  let title: string | undefined;
  let heading = "";
  const lines = splitLines(decodeText(bytes)?.text ?? "").map((line) => {
    const [, marks = "", written] = /^ {0,3}(#{1,6})\s*([^#].*?)[\s#]*$/.exec(line) ?? [];
    const named = titles.find(
      (one) =>
        one.toLowerCase() ===
        written
          ?.replace(/[`*:]|\/$/g, "")
          .trim()
          .toLowerCase(),
    );
    if (named || marks.length === 2) [title, heading] = [named, written ?? ""];
    // A requirement that nobody checks must not pass for one that is met.
    if (!title && heading && ITEM.test(line) && !/^(notes?|background|context|out of scope|later)\b/i.test(heading)) {
      const remedy = `Did you mean "## ${nearest(heading, titles) ?? ANYWHERE}"? Lists that are not requirements go under "## Notes".`;
      throw new BugteamError(`${path} has a list under "${heading}", which is no repository of this feature.`, remedy);
    }
    return { line, title, isText: !marks && line.trim() !== "" };
  });
  const plans = order.flatMap((repo): [string, NamedPlan][] => {
    const isOwn = (one: string | undefined): boolean => one === repo || (one === ANYWHERE && repo === order.at(-1));
    const text = lines
      .map((one) => (!one.title || one.title === QUESTIONS || isOwn(one.title) ? one.line : ""))
      .join("\n");
    return lines.some((one) => one.isText && isOwn(one.title)) ? [[repo, { path: PLAN_FILE, text }]] : [];
  });
  return new Map(plans);
}
