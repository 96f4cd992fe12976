import { readConfigLayer } from "../core/config/load.ts";
import type { Rule } from "../core/config/rules.ts";
import type { Config } from "../core/config/schema.ts";
import type { Tree } from "../platform/git/tree.ts";
import { isException, pathMatcher } from "../util/globs.ts";
import { nameOf } from "./checks/rules.ts";
import type { JobContext } from "./job-context.ts";
import { extglobWarning, hasExtglob, idleExceptions, type PatternWarning, quotePattern } from "./misread-patterns.ts";
import { patternsIn } from "./personas/load.ts";
import type { Persona } from "./personas/persona.ts";
import type { AuditRequest } from "./request.ts";

const UNMATCHED_REMEDY = "Correct or remove the pattern. Patterns are written as in .gitignore.";

interface PatternSources {
  config?: Config | undefined;
  /** The rules that the repository itself wrote. By default, all of `config`. */
  ownRules?: readonly Rule[];
  personas?: readonly Persona[];
}

/** A warning for each pattern that would fail in silence on the files of `trees`. */
export function patternWarnings(sources: PatternSources, trees: readonly Pick<Tree, "paths">[]): PatternWarning[] {
  const { config, personas = [] } = sources;
  const rules = config?.rules ?? [];
  const paths = trees.flatMap((tree) => tree.paths);
  const settings = [
    { name: "The setting ignore", patterns: config?.ignore ?? [] },
    { name: "The setting protectedPaths", patterns: config?.protectedPaths ?? [] },
    { name: "The setting fixer.readOnlyPaths", patterns: config?.fixer.readOnlyPaths ?? [] },
  ];
  const ofRule = (rule: Rule) => ({ name: nameOf(rule), patterns: rule.paths ?? [] });
  const all = [
    ...settings,
    ...rules.map(ofRule),
    ...personas.map(({ name, joins }) => ({ name: `The persona ${name}`, patterns: patternsIn({ joins }) })),
  ];
  const own = [
    ...(sources.ownRules ?? rules).map(ofRule),
    ...personas.map(({ name, ownPatterns = [] }) => ({ name: `The persona ${name}`, patterns: ownPatterns })),
  ];
  const isExtglob = (pattern: string): boolean => hasExtglob(pattern, paths);
  const isUnmatched = (pattern: string): boolean =>
    !isException(pattern) && !isExtglob(pattern) && !paths.some(pathMatcher([pattern]));
  return [
    ...settings.flatMap(({ name, patterns }) => idleExceptions(name, patterns, paths)),
    ...all.flatMap(({ name, patterns }) => patterns.filter(isExtglob).map((one) => extglobWarning(name, one))),
    ...own.flatMap(({ name, patterns }) => patterns.filter(isUnmatched).map((one) => unmatchedWarning(name, one))),
  ];
}

function unmatchedWarning(owner: string, pattern: string): PatternWarning {
  return { message: `${quotePattern(owner, pattern)}, which matches no file.`, remedy: UNMATCHED_REMEDY };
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
export function warnOfPatterns(
  { warnings, log }: JobContext,
  { change, background }: AuditRequest,
  sources: PatternSources,
): void {
  for (const { message, remedy } of patternWarnings(sources, [change.tree, background.trusted])) {
    const warning = `${message} ${remedy}`;
    if (!warnings.has(warning)) log(warning);
    warnings.add(warning);
  }
}
