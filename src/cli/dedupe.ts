import { basename, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { z } from "zod";
import { configSchema } from "../core/config/schema.ts";
import { readUserFile, textOf, type UserFile } from "../core/config/yaml-file.ts";
import { isBlocking, placeOf } from "../core/findings/finding.ts";
import { type MergedReviews, mergeReviews, type Review } from "../core/findings/reviews.ts";
import { BugteamError, messageOf } from "../util/errors.ts";
import { renderJson } from "../util/json.ts";
import { count, oneLine } from "../util/phrases.ts";
import { printable } from "../util/printable.ts";
import type { Terminal } from "./terminal.ts";

export interface DedupeFlags {
  format: "text" | "json";
}

const SHAPE = 'Write it as {"reviewer": "NAME", "findings": [{"title": "…"}]}.';
const reviewSchema = z.preprocess(
  (value) => (Array.isArray(value) ? { findings: value } : value),
  z.object({ reviewer: z.string().transform(oneLine).nullish(), findings: z.array(z.unknown()) }),
);

function jsonOf(file: UserFile): unknown {
  const text = textOf(file);
  if (!text.trim()) throw new BugteamError(`${file.name} is empty.`, SHAPE);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new BugteamError(`${file.name} is not valid JSON: ${oneLine(messageOf(error))}.`, SHAPE);
  }
}

async function readReview(path: string, directory: string, defaultReviewer: string): Promise<Review> {
  const file =
    path === "-" ? { name: "Standard input", bytes: await buffer(process.stdin) } : await readUserFile(path, directory);
  const parsed = reviewSchema.safeParse(jsonOf(file));
  if (parsed.success) return { reviewer: parsed.data.reviewer || defaultReviewer, findings: parsed.data.findings };
  const isReviewer = parsed.error.issues[0]?.path[0] === "reviewer";
  throw new BugteamError(
    `${file.name} has ${isReviewer ? 'a "reviewer" that is not text' : 'no list of "findings"'}.`,
    SHAPE,
  );
}

function findingBlock(finding: MergedReviews["findings"][number]): string {
  const labels = [finding.id, finding.reviewers.join(", "), finding.autofix_class, `confidence ${finding.confidence}`];
  if (finding.pre_existing) labels.push("pre-existing");
  const details = [
    finding.why_it_matters,
    finding.suggested_fix && `Fix: ${finding.suggested_fix}`,
    ...(finding.disagreements ?? []).map((disagreement) => `Reviewers differ on ${disagreement}`),
    `[${labels.join(" · ")}]`,
  ];
  const heading = `${finding.severity} ${finding.file ? `${placeOf(finding)}  ` : ""}${finding.title}`;
  return `${heading}\n${details.filter(Boolean).join("\n").replace(/^/gm, "   ")}`;
}

function asText({ findings, dropped, counts }: MergedReviews): string {
  const drops = dropped.map(({ reviewer, index, reason }) => `Dropped findings[${index}] of ${reviewer}: ${reason}`);
  const total = `${count(counts.findings, "finding")} from ${counts.received}: ${count(counts.duplicates, "duplicate")} merged, ${dropped.length} dropped.`;
  return printable(`${[...findings.map(findingBlock), [...drops, total].join("\n")].join("\n\n")}\n`);
}

export async function dedupe(terminal: Terminal, paths: string[], { format }: DedupeFlags): Promise<void> {
  const files = [
    ...new Map(paths.map((path) => [path === "-" ? path : resolve(terminal.directory, path), path])).values(),
  ];
  const nameOf = (path: string): string => (path === "-" ? "stdin" : basename(path).replace(/(?<=.)\.json$/i, ""));
  const reviews: Review[] = [];
  for (const path of files) {
    // a/review.json and b/review.json are two reviewers.
    const isAmbiguous = files.some((other) => other !== path && nameOf(other) === nameOf(path));
    reviews.push(await readReview(path, terminal.directory, isAmbiguous ? path : nameOf(path)));
  }
  const { protectedPaths, blockOn } = configSchema.parse({});
  const result = mergeReviews(reviews, protectedPaths);
  terminal.print(format === "json" ? renderJson(result) : asText(result));
  terminal.setStatus(result.findings.some((finding) => isBlocking(finding, blockOn)) ? 1 : 0);
}
