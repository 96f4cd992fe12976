import { isUtf8 } from "node:buffer";
import { structuredPatch } from "diff";
import { cachedUnlessFailed } from "../../util/collections.ts";
import { hasOldMacLineEnds, splitLines } from "../../util/decode.ts";
import { BugteamError } from "../../util/errors.ts";
import { count } from "../../util/phrases.ts";
import { withUnixEnds } from "../../util/rewrite.ts";
import { GitError, gitComplaint } from "./git.ts";
import { diffLines, type Hunk, parseHunks } from "./hunks.ts";
import { SUBMODULE_MODE } from "./object-store.ts";
import type { Repository } from "./repository.ts";
import { MAX_FILE_BYTES, SYMLINK_MODE, type Tree } from "./tree.ts";
import { LISTING, type PathDiff, parseListing } from "./tree-diff.ts";

export interface ChangedFile extends PathDiff {
  status: "added" | "modified" | "deleted" | "renamed";
  /** `recoded` is text that git and GitHub take for binary, such as UTF-16: it has hunks, but no comment can sit there. */
  kind: "text" | "recoded" | "binary" | "huge" | "link" | "submodule";
  hunks: Hunk[];
  added: number;
  removed: number;
}

/** What a branch changes, pinned to object ids. */
export interface Change {
  repository: Repository;
  mergeBase: string;
  head: string;
  tree: Tree;
  files: ChangedFile[];
}

const LIMITS = { files: 10_000, lines: 1_000_000, bytes: 256 * 1024 * 1024 };
const RENAMES = ["-M", "-l2000"];
const PATCH_START = "\ndiff --git ";

class ChangeTooLarge extends BugteamError {}

function tooLarge(size: string): BugteamError {
  return new ChangeTooLarge(
    `This change has ${size}; the limit is ${count(LIMITS.files, "file")} and ${count(LIMITS.lines, "changed line")}.`,
    "Check that the base is the right one, or split the change.",
  );
}

/** Each step of a loop asks for the same change again, and an audit also for the one before. */
const recent = new WeakMap<Repository, Map<string, Promise<Change>>>();

export function readChange(repository: Repository, mergeBase: string, head: string): Promise<Change> {
  const changes = recent.get(repository) ?? new Map<string, Promise<Change>>();
  recent.set(repository, changes);
  return cachedUnlessFailed(changes, 2, `${mergeBase} ${head}`, () => loadChange(repository, mergeBase, head));
}

/** The whole change if it is within the limits, and otherwise only its files under `paths`. */
export async function readChangeAround(
  repository: Repository,
  mergeBase: string,
  head: string,
  paths: readonly string[],
): Promise<{ change: Change; isWhole: boolean }> {
  try {
    return { change: await readChange(repository, mergeBase, head), isWhole: true };
  } catch (error) {
    if (!(error instanceof ChangeTooLarge) || paths.length === 0 || paths.includes("")) throw error;
  }
  const all = parseListing(await repository.objects.bytes(["diff-tree", ...LISTING, ...RENAMES, mergeBase, head]));
  const isInside = (file: string): boolean => paths.some((path) => `${file}/`.startsWith(`${path}/`));
  // Without its old path, a file that was moved here would look new.
  const movedIn = all.filter(({ path, oldPath }) => isInside(path) && !isInside(oldPath));
  const wanted = [...paths, ...movedIn.map(({ oldPath }) => oldPath)];
  return { change: await loadChange(repository, mergeBase, head, wanted), isWhole: false };
}

async function loadChange(
  repository: Repository,
  mergeBase: string,
  head: string,
  paths: string[] = [],
): Promise<Change> {
  const reading = readDiff(repository, mergeBase, head, paths);
  // In a partial clone the diff fetches the changed files, and only then can their sizes be told.
  if (repository.store.promisor) await reading;
  const [{ diffs, patches }, tree] = await Promise.all([reading, repository.tree(head)]);
  const garbled = new Set<ChangedFile>();
  let next = 0;
  let lines = 0;
  const files = diffs.map((diff) => {
    // Git prints a file that became a link, or the reverse, as a deletion and then an addition.
    if (diff.before && diff.after && diff.before.mode.slice(0, 2) !== diff.after.mode.slice(0, 2)) next++;
    const patch = patches[next++] ?? Buffer.alloc(0);
    const file = describe(diff, patch, tree);
    if (file.kind === "text" && !isUtf8(patch)) garbled.add(file);
    lines += file.added + file.removed;
    if (lines > LIMITS.lines) throw tooLarge(`more than ${count(LIMITS.lines, "changed line")}`);
    return file;
  });
  if (next !== patches.length) throw new GitError("git listed and diffed different files.", "Please report this.");
  const recoded = files.map((file) => {
    if (file.kind === "binary" || isOneLineToGit(file)) return recode(file, repository, mergeBase, tree);
    return garbled.has(file) ? withTrueText(file, repository, mergeBase, tree) : file;
  });
  return { repository, mergeBase, head, tree, files: await Promise.all(recoded) };
}

async function readDiff(
  repository: Repository,
  from: string,
  to: string,
  paths: string[],
): Promise<{ diffs: PathDiff[]; patches: Buffer[] }> {
  const settings = [`core.bigFileThreshold=${MAX_FILE_BYTES}`, "diff.suppressBlankEmpty=false", "core.attributesFile="];
  const flags = [...LISTING, "-p", "-U3", "--no-ext-diff", "--no-textconv", ...RENAMES];
  const pathspecs = paths.map((path) => `:(top,literal)${path}`);
  const result = await repository.objects.attempt(
    [...settings.flatMap((setting) => ["-c", setting]), "diff-tree", ...flags, from, to, "--", ...pathspecs],
    { maxBytes: LIMITS.bytes },
  );
  // An empty field parts the listing from the patches.
  const listingEnd = result.stdout.indexOf("\0\0") + 1;
  const diffs = parseListing(result.stdout.subarray(0, listingEnd));
  if (diffs.length > LIMITS.files) throw tooLarge(count(diffs.length, "file"));
  if (result.truncated) throw tooLarge("a diff of more than 256 MB");
  if (!result.ok) throw new GitError(`git cannot diff this change: ${gitComplaint(result)}`, "Run `git fsck`.");
  const patches: Buffer[] = [];
  for (let start = listingEnd + 1; start < result.stdout.length; ) {
    const end = result.stdout.indexOf(PATCH_START, start) + 1 || result.stdout.length;
    patches.push(result.stdout.subarray(start, end));
    start = end;
  }
  return { diffs, patches };
}

function describe(diff: PathDiff, patch: Buffer, tree: Tree): ChangedFile {
  const mode = (diff.after ?? diff.before)?.mode;
  let kind: ChangedFile["kind"] = "text";
  if (mode === SUBMODULE_MODE) kind = "submodule";
  else if (mode === SYMLINK_MODE) kind = "link";
  else if ((tree.entry(diff.path)?.size ?? 0) > MAX_FILE_BYTES) kind = "huge";
  else if (patch.includes("\nBinary files ")) kind = "binary";
  let status: ChangedFile["status"] = diff.path === diff.oldPath ? "modified" : "renamed";
  if (!diff.before) status = "added";
  if (!diff.after) status = "deleted";
  return { ...diff, status, kind, ...measure(kind === "huge" ? [] : parseHunks(patch)) };
}

function measure(hunks: Hunk[]): Pick<ChangedFile, "hunks" | "added" | "removed"> {
  let added = 0;
  let removed = 0;
  for (const hunk of hunks) {
    for (const line of hunk.lines) {
      if (line[0] === "+") added++;
      else if (line[0] === "-") removed++;
    }
  }
  return { hunks, added, removed };
}

function isOneLineToGit({ kind, hunks: [hunk] }: ChangedFile): boolean {
  return kind === "text" && hunk?.newLines === 1 && hasOldMacLineEnds(hunk.lines.at(-1) ?? "");
}

async function recode(file: ChangedFile, repository: Repository, mergeBase: string, tree: Tree): Promise<ChangedFile> {
  const after = await tree.read(file.path);
  if (after === undefined) return file;
  const before = (await (await repository.tree(mergeBase)).read(file.oldPath)) ?? "";
  const patch = structuredPatch("", "", withUnixEnds(before), withUnixEnds(after), "", "", {
    context: 3,
    timeout: 2000,
  });
  if (!patch) return { ...file, kind: "huge" };
  const hunks = patch.hunks.map((hunk) => ({ ...hunk, lines: hunk.lines.filter((line) => line[0] !== "\\") }));
  return { ...file, kind: "recoded", ...measure(hunks) };
}

/** Git's hunks, with each line as its whole file reads. A few lines alone do not tell their encoding. */
async function withTrueText(
  file: ChangedFile,
  repository: Repository,
  mergeBase: string,
  tree: Tree,
): Promise<ChangedFile> {
  const before = splitLines((await (await repository.tree(mergeBase)).read(file.oldPath)) ?? "");
  const after = splitLines((await tree.read(file.path)) ?? "");
  const hunks = file.hunks.map((hunk) => ({
    ...hunk,
    lines: [...diffLines(hunk)].map(
      ({ sign, text, oldLine, newLine }) => sign + ((sign === "-" ? before[oldLine - 1] : after[newLine - 1]) ?? text),
    ),
  }));
  return { ...file, hunks };
}
