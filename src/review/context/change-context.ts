import { shownPath } from "../../core/findings/finding.ts";
import type { Change, ChangedFile } from "../../platform/git/change.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip, count, tail } from "../../util/phrases.ts";
import type { Intent } from "../intent.ts";
import type { JobContext } from "../job-context.ts";
import { type RelatedRepositories, relatedText } from "../related-repositories.ts";
import type { Background } from "../request.ts";
import type { Scope } from "../scope.ts";
import { dismissalsText } from "./dismissals.ts";
import { type FileDiff, fileDiffOf, partition, sizeOf } from "./file-diffs.ts";
import type { LaterAudit } from "./later-audit.ts";
import { surroundingsText } from "./surroundings.ts";

/** Numbered code packs fewer bytes into a token than prose does. */
const BYTES_PER_TOKEN = 3;
const MAX_BYTES_AROUND = 8000;
const MAX_SKIPPED_BYTES = 3000;

function heading(file: ChangedFile): string {
  const status = file.status === "renamed" ? `renamed from ${shownPath(file.oldPath)}` : file.status;
  return `${shownPath(file.path)} (${status}, +${file.added} -${file.removed})`;
}

/** Later commits overrule earlier ones, so a long history loses its middle. */
function startAndEnd(text: string, length: number): string {
  return text.length <= length ? text : `${clip(text, length / 2)}\n${tail(text, length / 2)}`;
}

export function intentText({ title, body, issues = [], commits }: Intent): string {
  const parts = [
    title && `Title: ${title}`,
    clip(body, 6000),
    ...issues.map((issue) => clip(`Linked issue: ${issue.title}\n${issue.body}`, 2000)),
    startAndEnd(commits.map((message) => `Commit: ${message}`).join("\n"), 6000),
  ];
  return asData(parts.filter(Boolean).join("\n\n"));
}

export function diffText(fileDiffs: readonly FileDiff[]): string {
  if (fileDiffs.length === 0) return prompt("context/no-diff");
  return fileDiffs.map(({ file, lines }) => asData([heading(file), ...lines].join("\n"))).join("\n\n");
}

export function contextBytes({ config }: JobContext): number {
  return config.contextTokens * BYTES_PER_TOKEN;
}

/** The bytes for code outside a diff. A diff that fills its prompt leaves little, so that a part still fits. */
export function roomAround(jobContext: JobContext, fileDiffs: readonly FileDiff[]): number {
  const whole = contextBytes(jobContext);
  return Math.min(MAX_BYTES_AROUND, Math.max(whole / 10, whole - sizeOf(fileDiffs)));
}

/** Writes the part of the prompt that all personas share. */
export class ChangeContext {
  constructor(
    private readonly jobContext: JobContext,
    private readonly change: Change,
    private readonly background: Pick<Background, "intent" | "dismissals"> & { related?: RelatedRepositories },
    private readonly scope: Scope,
    private readonly later?: LaterAudit,
  ) {}

  /** The files' diffs, in parts that each fit into one prompt. */
  async parts(files: readonly ChangedFile[]): Promise<FileDiff[][]> {
    const fileDiffs = await Promise.all(
      files.map((file) => fileDiffOf(file, this.change.tree, this.later?.focusOf(file))),
    );
    return partition(fileDiffs, contextBytes(this.jobContext));
  }

  async text(part: readonly FileDiff[], { isBare = false } = {}): Promise<string> {
    const { jobContext, change, scope, later } = this;
    const { intent, dismissals = [], related } = this.background;
    const paths = [...new Set(part.map(({ file }) => file.path))];
    const text = paragraphs(
      prompt("context/change", {
        intent: intentText(intent),
        files: asData(this.fileList(part)),
        diff: diffText(part),
      }),
      later?.text(paths, roomAround(jobContext, part)),
      !isBare && (await surroundingsText(change, part, scope, roomAround(jobContext, part))),
      related && relatedText(related),
      dismissalsText(dismissals, paths),
    );
    // The checks know the secrets that a change adds, and not those that it removes or stands beside.
    await jobContext.masker.learn(text);
    return text;
  }

  private fileList(part: readonly FileDiff[]): string {
    const shown = new Set(part.map(({ file }) => file));
    const whyHidden = ({ path }: ChangedFile): string =>
      this.later?.settled.has(path) ? "unchanged since it was last reviewed" : "in another part of this review";
    const elsewhere = this.scope.reviewed.filter((file) => !shown.has(file));
    const room = contextBytes(this.jobContext) / 3;
    return [
      ...[...shown].map(heading),
      ...listHidden(this.scope.skipped, MAX_SKIPPED_BYTES),
      ...listHidden(
        elsewhere.map((file) => ({ path: file.path, reason: whyHidden(file) })),
        room,
      ),
    ].join("\n");
  }
}

/** By name if that takes at most `room` bytes. Thousands of names would crowd out the code. */
function listHidden(hidden: readonly { path: string; reason: string }[], room: number): string[] {
  const entries = hidden.map(({ path, reason }) => `${shownPath(path)} (not shown: ${reason})`);
  return entries.join("\n").length <= room ? entries : byFolder(hidden);
}

function byFolder(hidden: readonly { path: string; reason: string }[]): string[] {
  const counts = new Map<string, number>();
  for (const { path, reason } of hidden) {
    const key = `under ${shownPath(path.split("/").slice(0, -1).slice(0, 1).join("/"))}/ (not shown: ${reason})`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return [...counts].map(([key, amount]) => `${count(amount, "file")} ${key}`);
}
