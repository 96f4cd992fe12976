import { z } from "zod";
import { messageOf } from "../../util/errors.ts";
import { SEVERITIES } from "../findings/finding.ts";

/** Unicode mode refuses harmless escapes such as `\"`, so it is on only for patterns that need it. */
export function compilePattern(pattern: string, ignoreCase = false): RegExp {
  return new RegExp(pattern, (/\\[pPu]\{/.test(pattern) ? "u" : "") + (ignoreCase ? "i" : ""));
}

function problemWith(pattern: string): string | undefined {
  // Both are valid, and would never match.
  if (pattern.includes("\b")) return "in double quotes, YAML reads \\b as a backspace; use single quotes";
  if (pattern.includes("\n")) return "a pattern is matched against one line, so it cannot hold a line break";
  try {
    compilePattern(pattern);
    return undefined;
  } catch (error) {
    const hint = pattern.startsWith("(?i)") ? "; write ignoreCase: true in place of (?i)" : "";
    return `not a JavaScript regular expression: ${messageOf(error).split(": ").at(-1)}${hint}`;
  }
}

const words = z.string().trim().min(1);

const ruleSchema = z.strictObject({
  name: words.optional().describe("The category of the rule's findings."),
  pattern: z
    .string()
    .min(1)
    .superRefine((pattern, context) => {
      const message = problemWith(pattern);
      if (message) context.addIssue({ code: "custom", message });
    })
    .describe("A JavaScript regular expression, without slashes around it."),
  ignoreCase: z.boolean().default(false),
  paths: z.array(words).min(1).optional().describe("Where the rule applies, written as in .gitignore."),
  message: words,
  severity: z.enum(SEVERITIES).default("P2"),
});

export const rulesSchema = z.array(ruleSchema);

export type Rule = z.infer<typeof ruleSchema>;
