import type { Finding } from "../../core/findings/finding.ts";
import { treatmentOf } from "../../core/findings/origins.ts";
import type { JobContext } from "../../review/job-context.ts";
import { analyzerFixer } from "./analyzer-fixer.ts";
import { commandFixer } from "./command-fixer.ts";
import type { Fixer } from "./fixer.ts";
import { modelFixer } from "./model-fixer.ts";

/** The fixer that can take any finding, if there is one. */
export function generalFixer({ config, agents }: JobContext): Fixer | undefined {
  if (config.fixer.command) return commandFixer(config.fixer.command);
  return agents && modelFixer(agents);
}

/** Each analyzer that can fix, with the findings that are its own. */
export function analyzerFixers({ config }: JobContext): { fixer: Fixer; owns(finding: Finding): boolean }[] {
  return config.analyzers.flatMap((analyzer) => {
    const owns = (finding: Finding): boolean =>
      treatmentOf(finding).hasOwnFixer && finding.reviewers.includes(analyzer.name);
    return analyzer.fix ? [{ fixer: analyzerFixer(analyzer, analyzer.fix), owns }] : [];
  });
}

/** Whether a person has approved changes of behaviour for this finding, or for all. */
export function hasApproval({ config }: JobContext, isNamed = false): boolean {
  return isNamed || config.loop.fix === "all";
}

export function mayFix(jobContext: JobContext, finding: Finding, isApproved = false): boolean {
  const isAllowed =
    finding.autofix_class === "safe_auto" ||
    (finding.autofix_class === "gated_auto" && hasApproval(jobContext, isApproved));
  return (
    isAllowed &&
    (generalFixer(jobContext) !== undefined || analyzerFixers(jobContext).some(({ owns }) => owns(finding)))
  );
}
