import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { groupDuplicates } from "../../src/core/findings/duplicates.ts";
import { parseRawFinding } from "../../src/core/findings/parse-raw-finding.ts";
import { mergeReviews } from "../../src/core/findings/reviews.ts";

const itemSchema = z.object({ tool: z.string(), text: z.string(), goldenId: z.string().nullable() });
const pullSchema = z.object({ project: z.string(), findings: z.array(itemSchema) });
type Item = z.infer<typeof itemSchema>;
type Pull = z.infer<typeof pullSchema>;

/** Given all findings of one pull request, tells whether two of them are duplicates. */
type Method = (items: Item[]) => (a: Item, b: Item) => boolean;
type Pair = { isMerged: boolean; isDuplicate: boolean };

const THRESHOLDS = Array.from({ length: 21 }, (_, step) => (step + 5) / 100);

function inOneOf(groups: (Item | undefined)[][]): ReturnType<Method> {
  return (a, b) => groups.some((group) => group.includes(a) && group.includes(b));
}

const product: Method = (items) => {
  const of = (tool: string): Item[] => items.filter((item) => item.tool === tool);
  const reviews = [...new Set(items.map(({ tool }) => tool))].map((reviewer) => ({
    reviewer,
    findings: of(reviewer).map(({ text }) => ({ title: text })),
  }));
  const { findings } = mergeReviews(reviews, []);
  return inOneOf(findings.map(({ sources }) => sources.map(({ reviewer, index }) => of(reviewer)[index])));
};

function withThreshold(threshold: number): Method {
  return (items) => {
    const candidates = items.flatMap((item) => {
      const parsed = parseRawFinding({ title: item.text });
      return "raw" in parsed ? { ...parsed.raw, reviewers: [item.tool], origin: "model" as const, item } : [];
    });
    return inOneOf(groupDuplicates(candidates, threshold).map((group) => group.map(({ item }) => item)));
  };
}

const wordsOf = ({ text }: Item): string[] => text.toLowerCase().match(/[a-z0-9_]+/g) ?? [];
const identicalText: Method = () => (a, b) => wordsOf(a).join(" ") === wordsOf(b).join(" ");
const wordJaccard: Method = () => (a, b) => {
  const [left, right] = [new Set(wordsOf(a)), new Set(wordsOf(b))];
  const shared = [...left].filter((word) => right.has(word)).length;
  return shared / (left.size + right.size - shared) >= 0.12;
};

function pairsOf(pulls: Pull[], method: Method): Pair[] {
  return pulls.flatMap(({ findings }) => {
    const merges = method(findings);
    const labelled = findings.filter(({ goldenId }) => goldenId !== null);
    return labelled.flatMap((a, index) =>
      labelled.slice(0, index).map((b) => ({ isMerged: merges(a, b), isDuplicate: a.goldenId === b.goldenId })),
    );
  });
}

function scoreOf(pairs: Pair[]) {
  const merged = pairs.filter((pair) => pair.isMerged);
  const right = merged.filter((pair) => pair.isDuplicate).length;
  const duplicates = pairs.filter((pair) => pair.isDuplicate).length;
  return {
    precision: right / merged.length,
    recall: right / duplicates,
    f1: (2 * right) / (merged.length + duplicates),
  };
}

/** Scores each repository with the threshold that has the best F1 on the others. */
function leaveOneRepositoryOut(pulls: Pull[]): Pair[] {
  const projects = [...new Set(pulls.map(({ project }) => project))];
  const pullsOf = (name: string): Pull[] => pulls.filter(({ project }) => project === name);
  const trials = THRESHOLDS.map((threshold) =>
    projects.map((name) => pairsOf(pullsOf(name), withThreshold(threshold))),
  );
  return projects.flatMap((_, heldOut) => {
    const onOthers = (trial: Pair[][]): number => scoreOf(trial.toSpliced(heldOut, 1).flat()).f1;
    return trials.reduce((best, trial) => (onOthers(trial) > onOthers(best) ? trial : best))[heldOut] ?? [];
  });
}

export async function dedupeBench(
  dataDirectory: string,
): Promise<{ name: string; value: string; baseline: string; target: string; met: boolean }[]> {
  const data: unknown = JSON.parse(await readFile(join(dataDirectory, "dedup-dev.json"), "utf8"));
  const { prs } = z.object({ prs: z.array(pullSchema) }).parse(data);
  const jaccard = scoreOf(pairsOf(prs, wordJaccard));
  const identical = scoreOf(pairsOf(prs, identicalText));
  const shown = (figure: number): string => (Number.isNaN(figure) ? "none merged" : figure.toFixed(3));
  const runs = [
    ["Duplicates", scoreOf(pairsOf(prs, product))],
    ["Duplicates, each repository held out", scoreOf(leaveOneRepositoryOut(prs))],
  ] as const;
  const measures = [
    ["precision", "precision", 0.92],
    ["f1", "F1", 0.9],
  ] as const;
  return runs.flatMap(([run, score]) =>
    measures.map(([measure, label, target]) => ({
      name: `${run}: pairwise ${label}`,
      value: shown(score[measure]) + (measure === "f1" ? ` (recall ${shown(score.recall)})` : ""),
      baseline: `word Jaccard ${shown(jaccard[measure])}; identical text ${shown(identical[measure])}`,
      target: `≥ ${target.toFixed(2)}`,
      met: score[measure] >= target,
    })),
  );
}
