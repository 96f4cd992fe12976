import { splitLines } from "../../util/decode.ts";
import { escaped } from "../../util/regexp.ts";
import { prose } from "../sets/links.ts";
import type { Requirement, TicketPlan } from "./plan-file.ts";

/** With no model: each task of the issue is a requirement, for the repository that it or its heading names. */
export function checklistPlan(body: string, repos: readonly string[]): TicketPlan {
  const namedIn = (text: string): string | undefined => {
    const lead = repos.find((name) => new RegExp(String.raw`^\W*${escaped(name)}[^\w\s-]*[:\]]`, "i").test(text));
    const named = repos.filter((name) => new RegExp(String.raw`(?<![\w-])${escaped(name)}(?![\w-])`, "i").test(text));
    return lead ?? (named.length === 1 ? named[0] : undefined);
  };
  const requirements: Requirement[] = [];
  let heading = "";
  let open: Requirement | undefined;
  for (const line of splitLines(prose(body))) {
    const task = /^[\s>]*(?:[-*+]|\d+[.)])\s+\[[ xX]\]\s+(\S.*)/.exec(line)?.[1];
    if (task) {
      open = { text: task.trim(), repo: repos.length === 1 ? repos[0] : (namedIn(heading) ?? namedIn(task)) };
      requirements.push(open);
    } else if (open && /^\s+\S/.test(line)) open.text += ` ${line.trim()}`;
    else {
      open = undefined;
      if (/^(#|\*\*.*\*\*:?\s*$)/.test(line)) heading = line;
    }
  }
  const questions = requirements.length > 0 ? [] : ["The issue has no checklist. What must each repository do?"];
  return { requirements, questions };
}
