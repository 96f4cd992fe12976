// Audits labelled pull requests with the model that BUGTEAM_MODEL names, which then also matches findings to labels.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { combineLayers, readConfigFile } from "../../src/core/config/load.ts";
import { type Report, reportSchema } from "../../src/core/report/schema.ts";
import { createJobContext, type JobContext } from "../../src/review/job-context.ts";
import { createRuntime } from "../../src/review/runtime.ts";
import { asData } from "../../src/util/fence.ts";
import { cleanUpNow } from "../support/afterwards.ts";
import { reportOf } from "../support/process.ts";
import { checkOut, cloneOf } from "./clones.ts";
import type { Figure } from "./figure.ts";

const pullSchema = z.object({
  githubPrUrl: z.url(),
  source_commit: z.string(),
  target_commit: z.string(),
  comments: z.array(
    z.object({ note: z.string(), path: z.string(), from_line: z.number().nullable(), to_line: z.number().nullable() }),
  ),
});
type Pull = z.infer<typeof pullSchema>;

interface Options {
  clones?: string;
  /** Keeps each report, and takes one that is there already, so that a run can be resumed or scored again. */
  reports?: string;
  config?: string;
  only?: string;
}

const scores = z.object({
  matches: z.array(z.object({ finding: z.number(), comment: z.number() })),
  duplicates: z.array(z.number()),
});

async function reportFor(pull: Pull, { clones, reports, config }: Options): Promise<Report> {
  const [, owner, name, , number] = new URL(pull.githubPrUrl).pathname.split("/");
  const kept = reports && join(reports, `${name}-${number}.json`);
  if (kept && existsSync(kept)) return reportSchema.parse(JSON.parse(readFileSync(kept, "utf8")));
  const clone = clones && cloneOf(clones, `${owner}/${name}`);
  if (!clone) throw new Error(`There is no clone of ${owner}/${name}. Give --clones a folder that holds one.`);
  const project = checkOut(clone, `${owner}/${name}`, pull.target_commit);
  const flags = ["--base", pull.source_commit, "--fresh", ...(config ? ["--config", config] : [])];
  // The model's variables are the user's own. An audit runs none of the project's code.
  const { report } = await reportOf(project, ["audit", ...flags], { ...process.env, GIT_CONFIG_NOSYSTEM: "1" });
  if (report.coverage.failedReviewers[0])
    throw new Error(`${pull.githubPrUrl}: ${report.coverage.failedReviewers[0].reason}`);
  if (reports) mkdirSync(reports, { recursive: true });
  if (kept) writeFileSync(kept, JSON.stringify(report));
  return report;
}

async function score({ agents, signal }: JobContext, { comments }: Pull, { findings }: Report) {
  if (!agents || findings.length === 0) return { matched: 0, duplicates: 0 };
  const listed = (items: object[]) =>
    asData(items.map((item, index) => JSON.stringify({ number: index + 1, ...item })).join("\n"));
  const briefs = findings.map(({ file, line, also_at, title, why_it_matters, suggested_fix }) => {
    return { file, line, also_at, title, why_it_matters, suggested_fix };
  });
  const outcome = await agents.run({
    role: "assistant",
    tools: [],
    submit: { name: "submit_scores", description: "Ends the task.", shape: scores, answer: scores },
    rules: readFileSync(new URL("review-judge.md", import.meta.url), "utf8"),
    context: `# Findings\n\n${listed(briefs)}`,
    instructions: `# Comments\n\n${listed(comments)}`,
    maxSteps: 2,
    signal,
  });
  if (!outcome.ok) throw new Error(`The matching failed: ${outcome.reason}`);
  const pairs = outcome.answer.matches.filter(({ finding, comment }) => findings[finding - 1] && comments[comment - 1]);
  const distinct = (numbers: number[]) => new Set(numbers).size;
  return {
    matched: Math.min(distinct(pairs.map(({ finding }) => finding)), distinct(pairs.map(({ comment }) => comment))),
    duplicates: distinct(outcome.answer.duplicates.filter((finding) => findings[finding - 1])),
  };
}

export async function reviewBench(file: string, options: Options): Promise<Figure[]> {
  const runtime = createRuntime({ env: process.env, signal: new AbortController().signal, write: console.error });
  const config = combineLayers(options.config ? await readConfigFile(options.config) : {});
  const judge = await createJobContext(runtime, config);
  const all = z.array(pullSchema).parse(JSON.parse(readFileSync(file, "utf8")));
  const pulls = all.filter(
    ({ githubPrUrl }) => options.only?.split(",").some((part) => githubPrUrl.includes(part)) ?? true,
  );

  const rows = [];
  for (const pull of pulls) {
    const report = await reportFor(pull, options).finally(cleanUpNow);
    const { inputTokens, outputTokens, calls } = report.usage;
    const counts = { findings: report.findings.length, labels: pull.comments.length, inputTokens, outputTokens, calls };
    rows.push({ url: pull.githubPrUrl, ...counts, ...(await score(judge, pull, report)) });
  }
  const sum = (key: Exclude<keyof (typeof rows)[number], "url">): number =>
    rows.reduce((total, row) => total + row[key], 0);
  const [findings, labels, matched] = [sum("findings"), sum("labels"), sum("matched")];
  const plain = (name: string, value: string | number): Figure => ({
    name,
    value: `${value}`,
    baseline: "",
    target: "",
    met: true,
  });
  // The targets were set for one set of pull requests, and say nothing about another.
  const aimed = (name: string, value: string | number, target: string, met: boolean): Figure =>
    file.endsWith("review-dev.json") && !options.only ? { ...plain(name, value), target, met } : plain(name, value);
  return [
    ...rows.map((row) =>
      plain(
        row.url,
        `${row.findings} findings, ${row.matched} of ${row.labels} labels, ${row.inputTokens} input tokens, ${row.calls} turns`,
      ),
    ),
    plain(`Findings (${runtime.model?.name})`, findings),
    plain("Labels matched", `${matched} of ${labels}`),
    plain("F1", ((2 * matched) / (findings + labels)).toFixed(2)),
    aimed("Duplicates", sum("duplicates"), "≤ 1", sum("duplicates") <= 1),
    aimed("Input tokens", sum("inputTokens"), "≤ 260,000", sum("inputTokens") <= 260_000),
    plain("Output tokens", sum("outputTokens")),
    plain("Turns", sum("calls")),
  ];
}
