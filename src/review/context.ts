import { shownPath } from "../core/findings/finding.ts";
import type { Change, ChangedFile } from "../platform/git/change.ts";
import { prompt } from "../util/assets.ts";
import { asData } from "../util/fence.ts";
import { clip, count } from "../util/phrases.ts";
import { dismissalsText } from "./dismissals.ts";
import { type FileDiff, fileDiffOf, partition } from "./file-diffs.ts";
import type { Intent } from "./intent.ts";
import type { JobContext } from "./job-context.ts";
import { type RelatedRepositories, relatedText } from "./related-repositories.ts";
import type { Background } from "./request.ts";
import type { Scope } from "./scope.ts";

/** Numbered code packs fewer bytes into a token than prose does. */
const BYTES_PER_TOKEN = 3;

function heading(file: ChangedFile): string {
  const status = file.status === "renamed" ? `renamed from ${shownPath(file.oldPath)}` : file.status;
  return `${shownPath(file.path)} (${status}, +${file.added} -${file.removed})`;
}

export function intentText({ title, body, issues = [], commits }: Intent): string {
  const parts = [
    title && `Title: ${title}`,
    clip(body, 6000),
    ...issues.map((issue) => clip(`Linked issue: ${issue.title}\n${issue.body}`, 2000)),
    clip(commits.map((message) => `Commit: ${message}`).join("\n"), 6000),
  ];
  return asData(parts.filter(Boolean).join("\n\n"));
}

export function diffText(fileDiffs: readonly FileDiff[]): string {
  return fileDiffs.map(({ file, lines }) => asData([heading(file), ...lines].join("\n"))).join("\n\n");
}

export function contextBytes({ config }: JobContext): number {
  return config.contextTokens * BYTES_PER_TOKEN;
}

/** Writes the part of the prompt that all personas share. */
export class ChangeContext {
  constructor(
    private readonly jobContext: JobContext,
    private readonly change: Change,
    private readonly background: Pick<Background, "intent" | "dismissals"> & { related?: RelatedRepositories },
    private readonly scope: Scope,
    private readonly settled: ReadonlySet<string>,
  ) {}

  /** The files' diffs, in parts that each fit into one prompt. */
  async parts(files: readonly ChangedFile[]): Promise<FileDiff[][]> {
    const fileDiffs = await Promise.all(files.map((file) => fileDiffOf(file, this.change.tree)));
    return partition(fileDiffs, contextBytes(this.jobContext));
  }

  async text(part: readonly FileDiff[]): Promise<string> {
    const diff = diffText(part);
    // The checks know the secrets that a change adds, and not those that it removes.
    await this.jobContext.masker.learn(diff);
    const { intent, dismissals = [], related } = this.background;
    const change = prompt("context/change", { intent: intentText(intent), files: asData(this.fileList(part)), diff });
    return [
      change,
      related && relatedText(related),
      dismissalsText(
        dismissals,
        part.map(({ file }) => file.path),
      ),
    ]
      .filter(Boolean)
      .join("\n\n");
  }

  private fileList(part: readonly FileDiff[]): string {
    const shown = new Set(part.map(({ file }) => file));
    const whyHidden = ({ path }: ChangedFile): string =>
      this.settled.has(path) ? "unchanged since it was last reviewed" : "in another part of this review";
    const hidden = [
      ...this.scope.skipped,
      ...this.scope.reviewed.filter((file) => !shown.has(file)).map((file) => ({ ...file, reason: whyHidden(file) })),
    ];
    const entries = hidden.map(({ path, reason }) => `${shownPath(path)} (not shown: ${reason})`);
    const fits = entries.join("\n").length <= contextBytes(this.jobContext) / 3;
    return [...[...shown].map(heading), ...(fits ? entries : byFolder(hidden))].join("\n");
  }
}

/** Thousands of names would crowd out the code. */
function byFolder(hidden: readonly { path: string; reason: string }[]): string[] {
  const counts = new Map<string, number>();
  for (const { path, reason } of hidden) {
    const key = `under ${shownPath(path.split("/").slice(0, -1).slice(0, 1).join("/"))}/ (not shown: ${reason})`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return [...counts].map(([key, amount]) => `${count(amount, "file")} ${key}`);
}
