import { type Analysis, analyseContracts, type Break, unknownFiles } from "../../contracts/analyse.ts";
import { filesAt, providerOf } from "../../contracts/files.ts";
import { certainFinding, type NewFinding } from "../../core/findings/finding.ts";
import type { Change } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import { splitLines } from "../../util/decode.ts";
import { explain } from "../../util/errors.ts";
import { clip, count } from "../../util/phrases.ts";
import { excerptAt } from "../ground.ts";
import type { RelatedRepositories, RelatedRepository, Snapshot } from "../related-repositories.ts";
import { type Contribution, failure } from "../result.ts";
import { CONTRACTS } from "./contract-findings.ts";

const CITED = 8;

/** What this change breaks in its consumers, and what its siblings break in it. */
export async function checkContracts(change: Change, related: RelatedRepositories): Promise<Contribution[]> {
  const jobs = [
    () => asProvider(change, related),
    ...related.repositories
      .filter(({ isProvider }) => isProvider)
      .map((provider) => () => asConsumer(change, provider)),
  ];
  const contributions: Contribution[] = [{ newFindings: [], notes: related.notes }];
  for (const job of jobs) {
    contributions.push(
      await job().catch((error: unknown) => failure(CONTRACTS, { kind: "failed", reason: explain(error) })),
    );
  }
  return contributions;
}

async function asProvider(change: Change, { repositories, packageName }: RelatedRepositories): Promise<Contribution> {
  const consumers = repositories.filter(({ isConsumer }) => isConsumer);
  if (consumers.length === 0) return { newFindings: [] };
  const provider = await providerOf(change.repository, change.mergeBase, change.head, packageName);
  // A consumer with a sibling is searched twice: as it is, and as it will be.
  const analysis = await analyseContracts(provider, () =>
    Promise.all(
      consumers.flatMap(({ name, settled, sibling }) =>
        [settled, ...(sibling ? [sibling.head] : [])].map(async (snapshot, index) => {
          const { repository, id } = await snapshot();
          return { name: sibling && index === 0 ? `${name} before` : name, files: await filesAt(repository, id) };
        }),
      ),
    ),
  );
  const breaks = await Promise.all(analysis.breaks.map((found) => withNewerUses(found, consumers)));
  const newFindings = breaks.flatMap((found) => breakFindings(change, found, consumers));
  const unused = analysis.breaks.filter(({ uses }) => uses.length === 0).length;
  return {
    newFindings: [...newFindings, ...unreadNotes(change, analysis, consumers)],
    notes: [
      ...analysis.problems,
      ...uncheckedNotes(analysis),
      ...(unused > 0 ? [`${count(unused, "contract change")} that no known consumer uses.`] : []),
    ],
  };
}

/** A sibling cannot have adapted a use that its default branch gained after it branched off. */
async function withNewerUses(found: Break, consumers: RelatedRepository[]): Promise<Break> {
  const linesOf = async ({ repository, id }: Snapshot, file: string): Promise<string[]> =>
    splitLines((await (await repository.tree(id)).read(file)) ?? "").map((line) => line.trim());
  const uses = [];
  for (const use of found.uses) {
    const { name, settled, sibling } = consumers.find((known) => use.consumer === `${known.name} before`) ?? {};
    let isNewer = false;
    if (settled && sibling) {
      const text = (await linesOf(await settled(), use.file))[use.line - 1] ?? "";
      const known = [await linesOf(await sibling.mergeBase(), use.file), await linesOf(await sibling.head(), use.file)];
      isNewer = !known.flat().includes(text);
    }
    uses.push(isNewer && name ? { ...use, consumer: name } : use);
  }
  return { ...found, uses };
}

function breakFindings(
  change: Change,
  { symbol, change: what, origin, uses }: Break,
  consumers: RelatedRepository[],
): NewFinding[] {
  const file = change.files.find(({ oldPath }) => oldPath === origin.file);
  const removed = linesWithSign(file?.hunks ?? [], "-").find(({ oldLine }) => oldLine >= origin.line);
  const line = (file?.status === "deleted" ? removed?.oldLine : removed?.newLine) ?? origin.line;
  const place = {
    category: "contract",
    file: file?.path ?? origin.file,
    line,
    excerpt: clip(removed?.text ?? "", 400),
    removed_code: removed && true,
  };
  return consumers.flatMap(({ name, sibling }) => {
    const cited = uses.filter(({ consumer }) => consumer === name).map((use) => `${name}:${use.file}:${use.line}`);
    if (cited.length > 0) {
      return certainFinding(CONTRACTS, {
        ...place,
        title: `${symbol} (${what}) is still used by ${name}`,
        severity: "P1",
        why_it_matters: `It breaks ${cited.slice(0, 3).join(", ")}${cited.length > 3 ? ` and ${cited.length - 3} more` : ""}.`,
        evidence: cited.slice(0, CITED),
        suggested_fix: `Keep the old form working, or adapt ${name} in ${sibling?.label ?? "a sibling pull request"}.`,
      });
    }
    if (!sibling || !uses.some(({ consumer }) => consumer === `${name} before`)) return [];
    return certainFinding(CONTRACTS, {
      ...place,
      ...ADVICE,
      title: `Merge order matters: ${sibling.label} adapts ${name} to ${symbol} (${what})`,
      why_it_matters: `Until ${sibling.label} has merged too, ${name} must not take up this change.`,
    });
  });
}

function uncheckedNotes({ unchecked }: Analysis, mustBeUsed = false): string[] {
  const notes = unchecked.flatMap(({ symbol, change, uses }) => {
    const places = uses
      .slice(0, 3)
      .map(({ consumer, file, line }) => [consumer.replace(/ before$/, ""), file, line].filter(Boolean).join(":"));
    const note = `Unchecked contract change: ${symbol} (${change})${places.length > 0 ? `; see ${places.join(", ")}` : ""}.`;
    return mustBeUsed && uses.length === 0 ? [] : note;
  });
  const more = notes.length - CITED;
  return [
    ...notes.slice(0, CITED),
    ...(more > 0 ? [`${count(more, "more contract change")} went unchecked; \`bugteam contracts\` lists them.`] : []),
  ];
}

const ADVICE = { severity: "P3", autofix_class: "advisory", owner: "release" } as const;

function unreadNotes({ files }: Change, analysis: Analysis, consumers: RelatedRepository[]): NewFinding[] {
  return unknownFiles(analysis).map((path) =>
    certainFinding(CONTRACTS, {
      ...ADVICE,
      title: `${path} looks like a contract`,
      category: "contract",
      file: path,
      line: linesWithSign(files.find((file) => file.path === path)?.hunks ?? [], "+")[0]?.newLine ?? 1,
      excerpt: "",
      why_it_matters: `Bugteam cannot compare it. Check these consumers: ${consumers.map(({ name }) => name).join(", ")}.`,
    }),
  );
}

async function asConsumer(
  { repository, head, tree }: Change,
  { name, sibling, packageName }: RelatedRepository,
): Promise<Contribution> {
  if (!sibling) return { newFindings: [] };
  const [before, after] = [await sibling.mergeBase(), await sibling.head()];
  const provider = await providerOf(after.repository, before.id, after.id, packageName);
  const analysis = await analyseContracts(provider, async () => [{ name: "", files: await filesAt(repository, head) }]);
  const newFindings = analysis.breaks.flatMap(({ symbol, change, origin, uses }) =>
    [...new Set(uses.map(({ file }) => file))].map(async (file) => {
      const lines = uses.filter((use) => use.file === file).map(({ line }) => line);
      const [line = 1] = lines;
      return certainFinding(CONTRACTS, {
        title: `Uses ${symbol}, which ${sibling.label} breaks (${change})`,
        severity: "P1",
        category: "contract",
        file,
        line,
        excerpt: excerptAt(splitLines((await tree.read(file)) ?? ""), line, line),
        why_it_matters: `Once ${sibling.label} has merged, this fails at ${lines.length > 1 ? "lines" : "line"} ${lines.slice(0, CITED).join(", ")}.`,
        suggested_fix: `Use what \`@${name}:${origin.file}\` offers now.`,
        autofix_class: "safe_auto",
        owner: "review-fixer",
      });
    }),
  );
  return {
    newFindings: await Promise.all(newFindings),
    notes: [...analysis.problems, ...uncheckedNotes(analysis, true)],
  };
}
