import type { Issue } from "../../platform/github/read-issue.ts";
import { paragraphs } from "../../util/markdown.ts";
import { oneLine } from "../../util/phrases.ts";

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

export const ANYWHERE = "Any repository";
export const QUESTIONS = "Open questions";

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
