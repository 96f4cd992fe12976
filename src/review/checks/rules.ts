import { CONFIG_PATHS } from "../../core/config/load.ts";
import { compilePattern, type Rule } from "../../core/config/rules.ts";
import { certainFinding, type NewFinding, placeOf } from "../../core/findings/finding.ts";
import type { ChangedFile } from "../../platform/git/change.ts";
import { linesWithSign } from "../../platform/git/hunks.ts";
import { pathSelector } from "../../util/globs.ts";
import { clip, count, oneLine } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { MASK, type Masker } from "../../util/secrets/masker.ts";
import type { Contribution } from "../result.ts";
import { boundedSearch, SEARCH_SECONDS } from "./bounded-search.ts";

const REVIEWER = "rules";
const FINDINGS_PER_RULE = 20;

interface AddedLine {
  file: string;
  line: number;
  text: string;
}

/** The configuration's `rules` on added lines. The configuration itself is exempt, since it spells the patterns out. */
export function checkRules(rules: readonly Rule[], files: readonly ChangedFile[], masker: Masker): Contribution {
  if (rules.length === 0) return { newFindings: [] };
  const added = files
    .filter(({ path, kind }) => kind !== "link" && kind !== "submodule" && !CONFIG_PATHS.includes(path))
    .map(({ path, hunks }) => ({
      path,
      lines: linesWithSign(hunks, "+").map(({ text, newLine }) => ({ file: path, line: newLine, text })),
    }));
  const searches = rules.map((rule) => {
    const applies = scopeOf(rule);
    const lines = added.flatMap(({ path, lines }) => (applies(path) ? lines : []));
    return { rule, ...boundedSearch(compilePattern(rule.pattern, rule.ignoreCase), lines) };
  });
  return {
    newFindings: searches.flatMap(({ rule, matches }) =>
      matches.slice(0, FINDINGS_PER_RULE).map((match) => toNewFinding(rule, match, masker)),
    ),
    failedReviewers: searches.flatMap(({ rule, stoppedAt }) =>
      stoppedAt ? [{ reviewer: REVIEWER, kind: "timeout", reason: runawayReason(rule, stoppedAt) }] : [],
    ),
    notes: searches.flatMap(({ rule, matches }) => {
      const more = matches.length - FINDINGS_PER_RULE;
      return more > 0
        ? [`${nameOf(rule)} matches ${count(more, "more line")} than the ${FINDINGS_PER_RULE} shown.`]
        : [];
    }),
  };
}

/** A list that opens with an exception means "everywhere but there". */
function scopeOf({ paths }: Rule): (path: string) => boolean {
  if (!paths) return () => true;
  return pathSelector(paths[0]?.startsWith("!") ? ["*", ...paths] : paths);
}

export function nameOf(rule: Rule): string {
  return `The rule ${rule.name ?? `/${clip(rule.pattern, 80)}/`}`;
}

function runawayReason(rule: Rule, place: AddedLine): string {
  return (
    `${nameOf(rule)} did not finish within ${SEARCH_SECONDS} seconds, and stopped at ${placeOf(place)}. ` +
    "Remove nested repetition such as (a+)+ and any leading .* from its pattern, or narrow its paths."
  );
}

function toNewFinding(rule: Rule, { file, line, text }: AddedLine, masker: Masker): NewFinding {
  return certainFinding(REVIEWER, {
    title: clip(oneLine(rule.message), 200),
    severity: rule.severity,
    category: rule.name ?? "rule",
    file,
    line,
    // Masked before it is cut: half a secret would no longer be recognised.
    excerpt: credentialKind(file) ? MASK : clip(masker.mask(text), 400),
    why_it_matters: `${nameOf(rule)} forbids this line.${rule.message.length > 200 ? ` ${rule.message}` : ""}`,
    autofix_class: "gated_auto",
    owner: "downstream-resolver",
  });
}
