import { certainFinding, type NewFinding } from "../../core/findings/finding.ts";
import { isFixture } from "../../gate/test-files.ts";
import type { ChangedFile } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { splitLines } from "../../util/decode.ts";
import { clip } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { MASK, type Masker } from "../../util/secrets/masker.ts";
import { scanForSecrets } from "../../util/secrets/scan.ts";

/** How the id of an empty file begins, in SHA-1 and in SHA-256 repositories. */
const EMPTY_BLOB = /^(e69de29bb2d1d643|473a0f4c3be8a936)/;

/** Secrets on added lines. The whole file is scanned, since some span lines or are known by their neighbours. */
export async function addedSecrets(file: ChangedFile, tree: Tree, masker: Masker): Promise<NewFinding[]> {
  const text = file.added > 0 ? await tree.read(file.path) : undefined;
  const secrets = text ? await scanForSecrets(text, file.path) : [];
  if (!text || secrets.length === 0) return [];
  for (const secret of secrets) masker.add(secret.value);
  const added = linesWithSign(file.hunks, "+");
  const lines = splitLines(text);
  const byLine = new Map<number, NewFinding>();
  for (const secret of secrets) {
    const line = added.find(({ newLine }) => newLine >= secret.line && newLine <= secret.endLine)?.newLine;
    if (line === undefined) continue;
    const finding = certainFinding("secrets", {
      title: `Secret committed (${secret.kind})`,
      severity: "P0",
      category: "security",
      file: file.path,
      line,
      excerpt: clip(masker.mask(lines[line - 1] ?? ""), 400),
      why_it_matters:
        "Anybody who can read the repository can use it, and it stays in the history after it is deleted.",
      suggested_fix: "Revoke the credential, and read its replacement from the environment or a secret store.",
    });
    byLine.set(line, finding);
  }
  return [...byLine.values()];
}

export async function credentialFile(file: ChangedFile, tree: Tree): Promise<NewFinding[]> {
  const kind = credentialKind(file.path);
  const wasEmpty = EMPTY_BLOB.test(file.before?.id ?? "");
  const isNew = file.status === "added" || (file.status !== "deleted" && (wasEmpty || !credentialKind(file.oldPath)));
  if (!kind || !isNew || file.kind === "link" || tree.entry(file.path)?.size === 0) return [];
  // A test's sample is meant to be committed. A real secret in it is still found by its form.
  if (kind === "env" && isFixture(file.path)) return [];
  const text = await tree.read(file.path);
  if (kind === "maybe-key" && text !== undefined && /-----BEGIN /.test(text) && !/PRIVATE KEY/.test(text)) return [];
  return [
    certainFinding("credential-files", {
      title: kind === "env" ? "Environment file committed" : "Key file committed",
      severity: kind === "env" ? "P1" : "P0",
      category: "security",
      file: file.path,
      line: 1,
      excerpt: MASK,
      why_it_matters: "Files like this hold credentials, and everybody who can read the repository gets them.",
      suggested_fix:
        "Remove the file, add it to .gitignore and replace what it held. If it is harmless, list it under `ignore`.",
    }),
  ];
}
