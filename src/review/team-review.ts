import pLimit from "p-limit";
import type { Approach } from "../core/report/schema.ts";
import type { ChangedFile } from "../platform/git/change.ts";
import { compareText, count } from "../util/phrases.ts";
import { type Assignment, assign, type Depth, promptHashes, recruit, reviewersAmong } from "./assign-reviewers.ts";
import type { ChangeContext } from "./context/change-context.ts";
import { type FileDiff, MAX_LINE_LENGTH, partition, sizeOf } from "./context/file-diffs.ts";
import { type AssignedReviewer, chooseTeam } from "./personas/choose.ts";
import { creditPersonas } from "./personas/credit.ts";
import { loadLenses } from "./personas/load.ts";
import type { Persona } from "./personas/persona.ts";
import { riskOf } from "./personas/risk.ts";
import { isRelated } from "./related-repositories.ts";
import type { AuditRequest } from "./request.ts";
import { type Contribution, failure } from "./result.ts";
import type { ReviewModels } from "./review-models.ts";
import { review } from "./reviewer.ts";

export interface TeamJob {
  context: ChangeContext;
  personas: Persona[];
  files: ChangedFile[];
}

/** Few enough that a budget is spent on the riskiest parts first. */
const PARTS_AT_ONCE = 3;
const SMALLEST_PART_BYTES = 4000;

/** Chooses a team and a depth, and has the team review every part of `files`. */
export async function reviewByTeam(
  reviewModels: ReviewModels,
  { change, background, isWide }: AuditRequest,
  { context, personas, files }: TeamJob,
): Promise<{ contributions: Contribution[]; approach: Approach }> {
  if (files.length === 0) return { contributions: [], approach: {} };
  const { config, log, spending, admission } = reviewModels.jobContext;
  const parts = await context.parts(byRisk(files, personas));
  const notes = clippedLineNotes(files);
  if (parts.length > 1) notes.push(`The change was reviewed in ${parts.length} parts, the riskiest first.`);

  const related = reviewModels.relatedRepositories?.repositories.filter(isRelated).map(({ name }) => name);
  const triggered = async (some: readonly ChangedFile[]): Promise<AssignedReviewer[]> =>
    isWide ? wideTeam() : chooseTeam(personas, { ...background, files: some, tree: change.tree, related });
  const regulars = await triggered(files);
  let recruits: AssignedReviewer[] = [];
  if (config.team === "model" && !isWide) {
    const bench = personas.filter(
      (persona) => !persona.checklist && !regulars.some((member) => member.persona === persona),
    );
    const chosen = await recruit(reviewModels, bench, await context.text(parts[0] ?? []));
    if ("problem" in chosen) notes.push(chosen.problem);
    else recruits = chosen;
  }
  const members = [...regulars, ...recruits];
  const depth: Depth = isWide && config.depth === "auto" ? "wide" : config.depth;
  // The riskiest part gets the whole team, and each other part the members that its own files call for.
  const wholeTeam = assign(members, depth, filesOf(parts[0] ?? []));
  const depthName = isWide
    ? "wide"
    : reportedDepth(depth, Math.max(wholeTeam.length, assign(members, depth, files).length));
  const reviewers = reviewersAmong(members);
  const checklists = members.filter((member) => !reviewers.includes(member)).map(({ persona }) => persona.name);
  log(
    `Reviewing ${count(files.length, "file")} (${depthName}): ${reviewers.map(({ persona }) => persona.name).join(", ")}`,
  );

  const reviewPart = async (part: FileDiff[], assignments: Assignment[], shared: string): Promise<Contribution[]> => {
    const results = await Promise.all(
      assignments.map(async (assignment) =>
        creditPersonas(await review(reviewModels, change, shared, assignment), assignment),
      ),
    );
    const overflows = (result: Contribution | undefined): boolean => result?.failedReviewers?.[0]?.kind === "too_large";
    if (!results.some(overflows)) return results;
    const halves = sizeOf(part) < SMALLEST_PART_BYTES ? [part] : partition(part, sizeOf(part) / 2);
    // A model with a small window needs its room for the diff.
    const smaller = await Promise.all(
      halves.map(async (half) => ({ half, text: await context.text(half, { isBare: true }) })),
    );
    if (smaller.some(({ text }) => text.length >= shared.length)) return results;
    const again = assignments.filter((_, index) => overflows(results[index]));
    const redone = await Promise.all(smaller.map(({ half, text }) => reviewPart(half, again, text)));
    return [...results.filter((result) => !overflows(result)), ...redone.flat()];
  };

  // Reviewers get their share of the budget in the order in which they ask for it.
  const inOrder = pLimit(1);
  const results = await pLimit(PARTS_AT_ONCE).map(parts, async (part, index) => {
    const own = filesOf(part);
    if (index > 0 && (spending.exhausted || admission.shortOf)) return [unaffordable(own)];
    const [calledFor, shared] = await inOrder(
      async () => [index === 0 ? members : [...(await triggered(own)), ...recruits], await context.text(part)] as const,
    );
    // A part that calls for nobody must not pass unread.
    const reviews = await reviewPart(part, assign(calledFor.length > 0 ? calledFor : members, depth, own), shared);
    if (parts.length > 1) log(`Finished part ${index + 1} of ${parts.length}`);
    return reviews;
  });

  const team = reviewers.map(({ persona, reason }) => {
    const assignment = wholeTeam.find((one) => one.personas.includes(persona));
    const model = reviewModels.agents.modelFor("reviewer", assignment?.tier ?? persona.tier);
    return { name: persona.name, reason, source: persona.source, model, reviewer: assignment?.reviewer };
  });
  const contributions = [{ newFindings: [], notes }, ...results.flat()];
  if (members.length === 0) contributions.push(failure("team", { kind: "failed", reason: NOBODY }));
  return {
    contributions,
    approach: { depth: depthName, team, ...(checklists.length > 0 && { checklists }), prompts: promptHashes(members) },
  };
}

const NOBODY = "No persona joined. Switch one on in .github/bugteam/personas/, or use --checks-only.";

const filesOf = (part: readonly FileDiff[]): ChangedFile[] => [...new Set(part.map(({ file }) => file))];

/** Reports have no depth `auto`: they say `fast` for one reviewer, and `full` for several. */
function reportedDepth(depth: Depth, reviewers: number): Approach["depth"] {
  if (depth !== "auto") return depth;
  return reviewers > 1 ? "full" : "fast";
}

function wideTeam(): AssignedReviewer[] {
  const reason = "three loops have not made the change clean";
  return loadLenses().map((persona) => ({ persona, reason, material: "", risk: 0 }));
}

function byRisk(files: readonly ChangedFile[], personas: readonly Persona[]): ChangedFile[] {
  return files
    .map((file) => ({ file, risk: riskOf(file, personas) }))
    .sort((a, b) => b.risk - a.risk || compareText(a.file.path, b.file.path))
    .map(({ file }) => file);
}

function clippedLineNotes(files: readonly ChangedFile[]): string[] {
  const clipped = files.filter(({ hunks }) =>
    hunks.some(({ lines }) => lines.some((line) => line.length > MAX_LINE_LENGTH + 1)),
  );
  const names = clipped
    .slice(0, 5)
    .map(({ path }) => path)
    .join(", ");
  const limit = count(MAX_LINE_LENGTH, "character");
  return clipped.length > 0
    ? [`Reviewers saw lines cut at ${limit} in ${count(clipped.length, "file")}, such as ${names}.`]
    : [];
}

function unaffordable(files: readonly ChangedFile[]): Contribution {
  const reason = "The budget ran out before every part was reviewed. Raise --max-cost or loop.maxTokens.";
  const skippedFiles = files.map(({ path }) => ({ path, reason: "the budget ran out" }));
  return { ...failure("team", { kind: "budget", reason }), skippedFiles };
}
