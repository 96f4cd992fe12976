import { z } from "zod";
import { clip, oneLine } from "../../util/phrases.ts";
import { AUTOFIX_CLASSES, OWNERS, type RawFinding, SEVERITIES } from "./finding.ts";

const text = (limit: number) => z.string().transform((value) => clip(value.trim(), limit));
const numeric = (value: unknown): unknown => (typeof value === "string" && value.trim() ? Number(value) : value);
const lineNumber = z.preprocess(numeric, z.int().nonnegative());

function oneOf<const Values extends readonly [string, ...string[]]>(values: Values) {
  const plain = (value: string): string => value.toLowerCase().replace(/[\s_-]/g, "");
  const spelled = (value: unknown): unknown =>
    typeof value === "string" ? (values.find((known) => plain(known) === plain(value)) ?? value) : value;
  return z.preprocess(spelled, z.enum(values));
}

/** Forgives spelling and omissions, but never guesses at a value that is plainly wrong. */
const looseFinding = z.object({
  title: z.string().transform(oneLine).pipe(z.string().min(1)),
  severity: oneOf(SEVERITIES).nullish(),
  category: text(60).nullish(),
  file: z.string().nullish(),
  line: lineNumber.nullish(),
  end_line: lineNumber.nullish(),
  excerpt: z.string().nullish(),
  why_it_matters: text(2000).nullish(),
  evidence: z.union([z.array(text(1000)), text(1000).transform((one) => [one])]).nullish(),
  suggested_fix: text(4000).nullish(),
  replacement: z.string().max(4000).optional().catch(undefined),
  confidence: z.preprocess(numeric, z.number().min(0).max(1)).nullish(),
  autofix_class: oneOf(AUTOFIX_CLASSES).nullish(),
  owner: oneOf(OWNERS).nullish(),
  requires_verification: z.boolean().nullish(),
  pre_existing: z.boolean().nullish(),
});

const UNSTATED_CONFIDENCE = 0.7;

export type ParsedFinding = { raw: RawFinding } | { problem: string };

/** Only the title is required. What is left out takes its most cautious value. */
export function parseRawFinding(raw: unknown): ParsedFinding {
  const parsed = parseUnclippedFinding(raw);
  return "raw" in parsed ? { raw: { ...parsed.raw, title: clip(parsed.raw.title, 1000) } } : parsed;
}

/** For other tools' findings: some put all that they have to say in the title. */
export function parseUnclippedFinding(raw: unknown): ParsedFinding {
  const parsed = looseFinding.safeParse(raw);
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    return { problem: `malformed: ${issue?.path.join(".") || "finding"}: ${issue?.message}` };
  }
  const { data } = parsed;
  const line = data.line ?? 0;
  const route = data.autofix_class ?? "manual";
  return {
    raw: {
      title: data.title,
      severity: data.severity ?? "P2",
      category: oneLine(data.category ?? "").toLowerCase() || "general",
      file: (data.file ?? "").replace(/^(\.\/)+/, ""),
      line,
      end_line: Math.max(line, data.end_line ?? line),
      excerpt: data.excerpt ?? "",
      why_it_matters: data.why_it_matters ?? "",
      evidence: (data.evidence ?? []).slice(0, 8),
      suggested_fix: data.suggested_fix || null,
      ...(data.replacement && { replacement: data.replacement }),
      confidence: data.confidence ?? UNSTATED_CONFIDENCE,
      autofix_class: route,
      owner: data.owner ?? (route === "safe_auto" ? "review-fixer" : "human"),
      requires_verification: data.requires_verification ?? false,
      pre_existing: data.pre_existing ?? false,
    },
  };
}
