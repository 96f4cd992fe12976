import type { Finding } from "../../../core/findings/finding.ts";
import { isClaim } from "../../../core/findings/origins.ts";
import type { Refusal } from "../../../core/report/schema.ts";
import type { Patch } from "../../../gate/proof/patch.ts";
import { isFixture, isTestFile } from "../../../gate/test-files.ts";
import { isRegularFile } from "../../../platform/git/tree.ts";
import { fileKindOfPath } from "../../../review/file-kind.ts";
import { scanForSecrets } from "../../../util/secrets/scan.ts";
import { syntaxErrorIn } from "../../../util/syntax/code-text.ts";
import type { Guard } from "./index.ts";

/** The rules that the patch's files break. Whichever fixer made the patch, nothing is committed without this. */
export async function forbiddenEdits(guard: Guard, patch: Patch): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  for (const diff of [...patch.sources, ...patch.testFiles]) {
    const { path } = diff;
    const before = diff.before && ((await patch.before.read(path)) ?? "");
    const after = diff.after && ((await patch.after.read(path)) ?? "");
    const refusal: Refusal | undefined =
      diff.after && !isRegularFile(diff.after.mode)
        ? { rule: "regular_files", reason: `${path} would become a link or a submodule, which a fix may not make.` }
        : (guard.check({ path, before, after }) ?? (await newSecret(path, before ?? "", after ?? "")));
    if (refusal) refusals.push(refusal);
  }
  return refusals;
}

async function newSecret(path: string, before: string, after: string): Promise<Refusal | undefined> {
  const secrets = await scanForSecrets(after, path);
  const isNew = secrets.some(({ value }) => !before.includes(value));
  return isNew ? { rule: "no_secret", reason: `${path} would gain a secret.` } : undefined;
}

/** Who reported it says nothing: the testing reviewer finds real bugs too, and a test alone mends none of them. */
function isAboutTests({ file, category, title }: Finding): boolean {
  return isTestFile(file) || /\b(un)?test|coverage/i.test(`${category} ${title}`);
}

/** A check or an analyzer looks again by itself, and may well be about a comment or about layout. */
export async function lacksCodeChange(patch: Patch, finding: Finding): Promise<Refusal | undefined> {
  const isProse = (path: string): boolean => fileKindOfPath(path) === "prose" || path.startsWith(".changeset/");
  const isChanged = isClaim(finding)
    ? (await patch.changedCode()).some((path) => !isProse(path)) ||
      (isProse(finding.file) && patch.paths.includes(finding.file)) ||
      (isAboutTests(finding) && patch.testPaths.length > 0)
    : patch.paths.length > 0;
  const reason =
    "The fixer called it fixed, but did not change the code: comments, white space and tests alone are no fix.";
  return isChanged ? undefined : { rule: "must_change_code", reason };
}

/** For a fix that no test is known to have loaded. A file that did not parse before may be in a dialect unknown here. */
export async function newSyntaxError(patch: Patch): Promise<Refusal | undefined> {
  for (const { path, before, after } of [...patch.sources, ...patch.testFiles]) {
    const text = after && !isFixture(path) ? await patch.after.read(path) : undefined;
    const line = text === undefined ? undefined : await syntaxErrorIn(path, text);
    if (line === undefined) continue;
    if (before && (await syntaxErrorIn(path, (await patch.before.read(path)) ?? "")) !== undefined) continue;
    return { rule: "must_parse", reason: `${path} would not parse${line > 0 ? `, at line ${line}` : ""}.` };
  }
  return undefined;
}
