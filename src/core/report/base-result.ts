import { clip, shortSha } from "../../util/phrases.ts";
import type { Finding } from "../findings/finding.ts";

const BRIEF_LINES = 6;
const BRIEF_CHARACTERS = 400;

/** How a finding's test fares without the change. Plain text. */
export interface BaseResult {
  /** What a reader must not miss, for formats that can stress it. */
  headline?: string;
  text: string;
  /** Follows `text`. It is the test's own output, so it is not yet inert. */
  output?: string;
}

/** The start of a test's output, which names the test and its error. */
export function briefOutput(output: string): string {
  const lines = output.trim().split("\n");
  const start = lines.slice(0, BRIEF_LINES).join("\n");
  return clip(lines.length > BRIEF_LINES ? `${start}…` : start, BRIEF_CHARACTERS);
}

function resultOnBase({ reproduction, pre_existing }: Finding): BaseResult | undefined {
  switch (reproduction?.on_base) {
    case "passed":
      return { headline: "This worked before the change.", text: "The test passes on the base, and fails now." };
    case "failed": {
      if (pre_existing)
        return { text: "The test fails in the same way on the base, so the bug is older than the change." };
      const output = briefOutput(reproduction.base_output ?? "");
      return output ? { text: "The test fails on the base too:", output } : { text: "The test fails on the base too." };
    }
    case "could_not_run":
      return { text: "The test could not run on the base." };
    case undefined:
      return undefined;
  }
}

/** What every format says after a reproduction's failing output. Empty if the test ran only on the head. */
export function baseResults(finding: Finding): BaseResult[] {
  const commit = finding.reproduction?.broken_by;
  const ownFix: BaseResult | undefined = commit
    ? {
        headline: `Bugteam's own fix in ${shortSha(commit)} broke this.`,
        text: "The test passed before that commit, so this finding blocks.",
      }
    : undefined;
  return [ownFix, resultOnBase(finding)].filter((result) => result !== undefined);
}

export function sentenceOf({ headline, text }: BaseResult): string {
  return headline ? `${headline} ${text}` : text;
}
