import { diffArrays, structuredPatch } from "diff";
import { type Finding, placeOf, shownPath } from "../../core/findings/finding.ts";
import { isClaim } from "../../core/findings/origins.ts";
import type { Change, ChangedFile } from "../../platform/git/change.ts";
import { diffLines, type Hunk } from "../../platform/git/hunks.ts";
import { prompt } from "../../util/assets.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { relocate } from "../relocate.ts";
import type { PreviousAudit } from "../request.ts";
import { MAX_LINE_LENGTH } from "./file-diffs.ts";

/** What is new in one file since the last audit. */
interface Update {
  /** The lines to review again. */
  focus: number[];
  /** The edits that were made to the file since. */
  edits: Hunk[];
}

const DIFF_TIMEOUT_MS = 1000;
const LISTED_FINDINGS = 40;

/** What a reviewer needs when a complete audit has gone before: which lines are new, and what is known already. */
export class LaterAudit {
  private constructor(
    /** The files whose diff is what the last audit reviewed. */
    readonly settled: ReadonlySet<string>,
    private readonly updates: ReadonlyMap<string, Update>,
    private readonly standing: readonly Finding[],
    private readonly addressed: readonly Finding[],
  ) {}

  /** `reviewed` is the change that `previous` audited. */
  static async of(
    previous: PreviousAudit,
    reviewed: Change,
    change: Change,
    settled: ReadonlySet<string>,
  ): Promise<LaterAudit> {
    const [standing, addressed]: [Finding[], Finding[]] = [[], [...previous.fixed]];
    for (const finding of previous.open.filter(isClaim)) {
      const now = await relocate(finding, change, previous.sha, standing);
      if (now) standing.push(now);
      else addressed.push(finding);
    }
    const updates = new Map<string, Update>();
    for (const file of change.files.filter(({ path }) => !settled.has(path))) {
      const old = reviewed.files.find(({ path, oldPath }) => path === file.path && oldPath === file.oldPath);
      const update = old && (await updateOf(old, reviewed, file, change));
      // A fix may lie elsewhere, and the place of its finding still needs a look.
      const places = addressed.filter((finding) => finding.file === file.path);
      const found = await Promise.all(places.map((finding) => relocate(finding, change, previous.sha)));
      const focus = update && [...update.focus, ...found.flatMap((now) => (now?.file === file.path ? now.line : []))];
      if (update && focus?.length) updates.set(file.path, { ...update, focus });
    }
    return new LaterAudit(settled, updates, standing, addressed);
  }

  /** Undefined where all of the file's diff is to be reviewed. */
  focusOf({ path }: ChangedFile): number[] | undefined {
    return this.updates.get(path)?.focus;
  }

  text(paths: readonly string[], room: number): string {
    const edits = paths.flatMap((path) => {
      const lines = (path.endsWith(".ipynb") ? [] : (this.updates.get(path)?.edits ?? [])).flatMap((hunk) => [
        "…",
        ...[...diffLines(hunk)].map(
          ({ sign, text, newLine }) =>
            `${sign === "-" ? "was" : sign === "+" ? `${newLine} now` : newLine} | ${clip(text, MAX_LINE_LENGTH)}`,
        ),
      ]);
      return lines.length > 0 ? [shownPath(path), ...lines] : [];
    });
    const listed = (findings: readonly Finding[], isDetailed: boolean): string => {
      const near = findings.toSorted((a, b) => Number(paths.includes(b.file)) - Number(paths.includes(a.file)));
      const lines = near
        .slice(0, LISTED_FINDINGS)
        .map(({ severity, title, why_it_matters, ...place }) =>
          clip(
            oneLine(
              `${severity} ${placeOf(place)}: ${title.replace(/\.$/, "")}${isDetailed ? `. ${why_it_matters}` : ""}`,
            ),
            400,
          ),
        );
      return asData(lines.join("\n") || "none");
    };
    return prompt("context/later-audit", {
      edits: asData(clip(edits.join("\n"), room) || "none in these files"),
      addressed: listed(this.addressed, true),
      standing: listed(this.standing, false),
    });
  }
}

/** Undefined if the two versions are too far apart to compare. */
async function updateOf(
  old: ChangedFile,
  reviewed: Change,
  file: ChangedFile,
  change: Change,
): Promise<Update | undefined> {
  const rowsOf = ({ hunks }: ChangedFile) => hunks.flatMap((hunk) => [...diffLines(hunk)]);
  const keysOf = ({ hunks }: ChangedFile): string[] => hunks.flatMap(({ lines }) => lines);
  const textOf = async ({ tree }: Change): Promise<string> =>
    `${splitLines((await tree.read(file.path)) ?? "").join("\n")}\n`;
  const limits = { timeout: DIFF_TIMEOUT_MS };
  const runs = diffArrays(keysOf(old), keysOf(file), limits);
  const patch = structuredPatch("", "", await textOf(reviewed), await textOf(change), "", "", {
    ...limits,
    context: 2,
  });
  if (!runs || !patch) return undefined;

  // Comparing the diffs shows lines that a new base has put into the change, though the file is the same.
  const rows = rowsOf(file);
  const focus: number[] = [];
  let position = 0;
  for (const { added, removed, count } of runs) {
    if (added) for (const { newLine } of rows.slice(position, position + count)) focus.push(newLine);
    if (!removed) position += count;
  }
  // Comparing the files shows what was taken back. What a merge of the base brought is in neither diff.
  const own = new Set([...rowsOf(old), ...rows].flatMap(({ sign, text }) => (sign === " " ? [] : text)));
  const editedIn = (hunk: Hunk) => [...diffLines(hunk)].filter(({ sign }) => sign !== " ");
  const edits = patch.hunks.filter((hunk) => editedIn(hunk).some(({ text }) => own.has(text)));
  return { focus: [...focus, ...edits.flatMap(editedIn).map(({ newLine }) => newLine)], edits };
}
