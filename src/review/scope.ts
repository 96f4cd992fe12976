import type { Coverage } from "../core/report/schema.ts";
import { isCode, isTestFile, isTestSupport } from "../gate/test-files.ts";
import type { Change, ChangedFile } from "../platform/git/change.ts";
import { linesWithSign } from "../platform/git/hunks.ts";
import type { Files } from "../platform/git/tree.ts";
import { pathMatcher } from "../util/globs.ts";
import { clip, shortSha } from "../util/phrases.ts";
import { credentialKind } from "../util/secrets/credential-files.ts";
import { fileKindOfPath, isLockfile } from "./file-kind.ts";
import { markedGenerated } from "./generated.ts";

export interface Scope {
  /** For the checks that need no model. */
  checked: ChangedFile[];
  /** For the personas. */
  reviewed: ChangedFile[];
  skipped: Coverage["skippedFiles"];
  /** Whether any file of the repository, changed or not, is kept out of prompts. */
  isLeftOut(path: string): boolean;
}

export function isUnder(path: string, folders: readonly string[]): boolean {
  return folders.some((folder) => folder === "" || path === folder || path.startsWith(`${folder}/`));
}

/** Sorts every changed file into reviewed, or skipped for a stated reason. */
export async function scopeOf(
  { files }: Pick<Change, "files">,
  ignore: string[],
  trusted: Files,
  paths: readonly string[] = [],
): Promise<Scope> {
  const isGenerated = await markedGenerated(trusted);
  const isIgnored = pathMatcher(ignore);
  const isLeftOut = (path: string): boolean =>
    isIgnored(path) || isGenerated(path) || Boolean(credentialKind(path)) || fileKindOfPath(path) === "generated";
  const scope: Scope = { checked: [], reviewed: [], skipped: [], isLeftOut };
  for (const file of files) {
    let reason: string | undefined;
    if (paths.length > 0 && !isUnder(file.path, paths)) reason = "outside the paths asked for";
    else if (isIgnored(file.path)) reason = "ignored by the configuration";
    else {
      scope.checked.push(file);
      reason = whyNotReviewed(file) ?? (isGenerated(file.path) ? "generated" : undefined);
    }
    if (reason) scope.skipped.push({ path: file.path, reason });
    else scope.reviewed.push(file);
  }
  return scope;
}

function whyNotReviewed(file: ChangedFile): string | undefined {
  if (file.kind === "binary") return "binary";
  if (file.kind === "huge") return "too large to read";
  if (file.kind === "submodule")
    return file.after ? `submodule, now at ${shortSha(file.after.id)}` : "submodule, removed";
  if (file.kind === "link") {
    const [target] = linesWithSign(file.hunks, "+");
    return target ? `symbolic link to ${clip(target.text, 200)}` : "symbolic link";
  }
  if (credentialKind(file.path) || credentialKind(file.oldPath))
    return "may hold credentials; checked, but shown to no model";
  if (isLockfile(file.path)) return "lockfile";
  if (file.status === "deleted" && isTestData(file.path)) return "deleted test data";
  return fileKindOfPath(file.path) === "generated" ? "generated" : undefined;
}

function isTestData(path: string): boolean {
  return isTestFile(path) && isTestSupport(path) && !isCode(path);
}
