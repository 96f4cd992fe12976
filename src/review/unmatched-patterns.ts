import { readConfigLayer } from "../core/config/load.ts";
import type { Rule } from "../core/config/rules.ts";
import type { Tree } from "../platform/git/tree.ts";
import { isException, pathMatcher } from "../util/globs.ts";
import { clip } from "../util/phrases.ts";
import { nameOf } from "./checks/rules.ts";
import type { JobContext } from "./job-context.ts";
import type { Persona } from "./personas/persona.ts";
import type { AuditRequest } from "./request.ts";

export const UNMATCHED_REMEDY = "Correct or remove the pattern. Patterns are written as in .gitignore.";

/** A sentence for each pattern that matches no file of any of `trees`. Such a rule or persona would fail in silence. */
export function unmatchedPatterns(
  rules: readonly Rule[],
  personas: readonly Persona[],
  trees: readonly Pick<Tree, "paths">[],
): string[] {
  const owners = [
    ...rules.map((rule) => ({ name: nameOf(rule), patterns: rule.paths ?? [] })),
    ...personas.map(({ name, ownPatterns = [] }) => ({ name: `The persona ${name}`, patterns: ownPatterns })),
  ];
  const isUnmatched = (pattern: string): boolean => {
    const matches = pathMatcher([pattern]);
    return !isException(pattern) && !trees.some(({ paths }) => paths.some(matches));
  };
  return owners.flatMap(({ name, patterns }) =>
    patterns
      .filter(isUnmatched)
      .map((pattern) => `${name} has the path pattern "${clip(pattern, 200)}", which matches no file.`),
  );
}

/** An organisation's rules serve many repositories, so some are bound to match nothing in this one. */
export async function ownRules(
  rules: readonly Rule[],
  { trusted, organisation }: { trusted: Tree; organisation?: Tree | undefined },
): Promise<readonly Rule[]> {
  if (!organisation || rules.length === 0) return rules;
  const layer = await readConfigLayer(trusted);
  return layer.rules ? rules : [];
}

/** Puts each warning in the report and the log, once for the job. A file that the change adds or deletes counts too. */
export function warnOfUnmatched(
  { warnings, log }: JobContext,
  { change, background }: AuditRequest,
  { rules = [], personas = [] }: { rules?: readonly Rule[]; personas?: readonly Persona[] },
): void {
  for (const sentence of unmatchedPatterns(rules, personas, [change.tree, background.trusted])) {
    const warning = `${sentence} ${UNMATCHED_REMEDY}`;
    if (!warnings.has(warning)) log(warning);
    warnings.add(warning);
  }
}
