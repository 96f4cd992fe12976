import { posix } from "node:path";
import { inlineTestStart, isTestFile } from "../../gate/test-files.ts";
import type { ChangedFile } from "../../platform/git/change.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { clip, compareText, count } from "../../util/phrases.ts";
import { fileKindOfPath } from "../file-kind.ts";
import type { Intent } from "../intent.ts";
import { readLearnings } from "./learnings.ts";
import type { Joins } from "./persona.ts";
import { WordIndex } from "./words.ts";

export interface Facts {
  files: readonly ChangedFile[];
  tree: Tree;
  /** The base branch: a change cannot rewrite what it is judged by. */
  trusted: Tree;
  intent: Intent;
  /** The repositories that use this one, are used by it, or change with it. */
  related?: readonly string[];
}

interface Material {
  reason: string;
  text: string;
}

interface Source {
  label: string;
  text: string;
}

const MAX_CHARACTERS = 40_000;
const MIN_SHARE = 4_000;
/** Room for a label, a fence and a note of what was cut. */
const FRAME = 400;
const STANDARDS = ["AGENTS.md", "CLAUDE.md", "REVIEW.md"];
/** Promises that a reviewer can try to break. Most commits say "fix", and the correctness reviewer reads that too. */
const CLAIMS = `guarantees, no longer, faster, speed up, speeds up, optimize, optimise, perf, refactor, refactors,
  no behaviour change, no behavior change, no functional change, no functional changes, backward compatible,
  backwards compatible, thread safe, idempotent`.split(/,\s+/);
const TOOL_DEFINITION = String.raw`\b(registerTool|server\.tool|FastMCP|McpServer|NewMCPServer|AddTool|add_tool)\(|^\s*@(\w+\.)?(function_)?[Tt]ool(\(|\s*$)|\btool\(\{`;

/** Undefined if there is nothing to work from. */
export async function findMaterial(need: NonNullable<Joins["needs"]>, facts: Facts): Promise<Material | undefined> {
  if (need === "intent") return authorsClaim(facts.intent);
  if (need === "tests")
    return (await hasTests(facts))
      ? { reason: "code or tests change, in a project that has tests", text: "" }
      : undefined;
  if (need === "neighbours")
    return facts.related?.length
      ? { reason: `it works with ${facts.related.slice(0, 5).join(", ")}`, text: "" }
      : undefined;
  const finders = { standards, learnings: readLearnings, remarks, "agent-tools": agentTools };
  const sources: Source[] = await finders[need](facts);
  const [first] = sources;
  if (!first) return undefined;
  const others = sources.length > 1 ? ` and ${count(sources.length - 1, "other")}` : "";
  const reasons = {
    standards: `${first.label}${others} set standards for the changed files`,
    learnings: `past lessons are recorded in ${first.label}${others}`,
    remarks: `people made ${count(sources.length, "earlier remark")}`,
    "agent-tools": `agent tools are defined in ${first.label}${others}`,
  };
  return { reason: reasons[need], text: `${prompt(`material/${need}`)}\n\n${present(sources)}` };
}

/** One long source cannot crowd out all the rest, and whatever is cut is named. */
function present(sources: readonly Source[]): string {
  const parts: string[] = [];
  let room = MAX_CHARACTERS;
  const reserved = ({ text }: Source): number => Math.min(text.length, MIN_SHARE) + FRAME;
  let waiting = sources.reduce((sum, source) => sum + reserved(source), 0);
  for (const [index, { label, text }] of sources.entries()) {
    if (room < FRAME) {
      const labels = sources.slice(index).map((source) => source.label);
      parts.push(prompt("material/left-out", { count: labels.length, labels: asData(clip(labels.join("\n"), 2_000)) }));
      break;
    }
    waiting -= reserved({ label, text });
    const share = Math.min(room, Math.max(MIN_SHARE, room - waiting - FRAME));
    const block = asData(`${clip(label, 300)}\n\n${clip(text, share)}`);
    const part =
      text.length > share ? `${block}\n${prompt("material/cut", { shown: share, total: text.length })}` : block;
    parts.push(part);
    room -= part.length;
  }
  return parts.join("\n\n");
}

async function standards({ files, trusted }: Facts): Promise<Source[]> {
  const folders = new Set<string>();
  for (const { path } of files) {
    for (let folder = posix.dirname(path); !folders.has(folder); folder = posix.dirname(folder)) folders.add(folder);
  }
  const sources: Source[] = [];
  for (const folder of [...folders].sort(compareText)) {
    const seen = new Set([""]);
    for (const label of STANDARDS.map((name) => posix.join(folder, name))) {
      const text = (await trusted.read(label))?.trim() ?? "";
      if (!seen.has(text)) sources.push({ label, text });
      seen.add(text);
    }
  }
  return sources;
}

function remarks({ intent }: Facts): Source[] {
  return (intent.remarks ?? [])
    .filter(({ body }) => body.trim() !== "")
    .toSorted((a, b) => Number(a.isResolved ?? false) - Number(b.isResolved ?? false))
    .map(({ author, body, place, isResolved }) => ({
      label: [author, place, isResolved && prompt("material/resolved")].filter(Boolean).join(", "),
      text: body,
    }));
}

async function hasTests({ tree, trusted, files }: Facts): Promise<boolean> {
  if ([tree, trusted].some(({ paths }) => paths.some(isTestFile))) return true;
  for (const { path } of files)
    if (inlineTestStart(path) && /#\[(cfg\()?test\b/.test((await tree.read(path)) ?? "")) return true;
  return false;
}

async function agentTools({ tree }: Facts): Promise<Source[]> {
  const byPath = new Map<string, string>();
  for (const { path, line, text } of await tree.searchPresent(TOOL_DEFINITION)) {
    if (fileKindOfPath(path) !== "code" || text.length > 500) continue;
    byPath.set(path, `${byPath.get(path) ?? ""}${line}: ${text.trim()}\n`);
  }
  return [...byPath].map(([label, text]) => ({ label, text: text.trimEnd() }));
}

/** The first of `files` that defines a tool for agents, or did before the change. */
export async function fileDefiningTools(files: readonly ChangedFile[], facts: Facts): Promise<ChangedFile | undefined> {
  if (files.length === 0) return undefined;
  const defining = new Set((await agentTools(facts)).map(({ label }) => label));
  const definition = new RegExp(TOOL_DEFINITION);
  const removesTool = (line: string): boolean => line.startsWith("-") && definition.test(line.slice(1, 500));
  return files.find(({ path, hunks }) => defining.has(path) || hunks.some(({ lines }) => lines.some(removesTool)));
}

/** Every reviewer is given the intent, so there is no text to add. */
function authorsClaim({ title, body, commits, issues = [] }: Intent): Material | undefined {
  const places = { "the title": title, "the description": body, "a commit message": commits.join("\n") };
  for (const [place, text] of Object.entries(places)) {
    const [phrase] = new WordIndex(ownLines(text)).findAll(CLAIMS);
    if (phrase) return { reason: `${place} makes a claim ("${phrase}")`, text: "" };
  }
  return issues.length > 0 ? { reason: "the change answers a linked issue", text: "" } : undefined;
}

/** A template's comments and unticked boxes are not the author's claims. */
export function ownLines(text: string): string[] {
  const visible = text.replace(/<!--[\s\S]*?(-->|$)/g, "");
  return visible.split("\n").filter((line) => !/^[-*] \[ \]/.test(line.trimStart()));
}
