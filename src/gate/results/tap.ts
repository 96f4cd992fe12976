import { z } from "zod";
import { errorText, NESTING, type TestResult } from "./test-result.ts";

const point = z.object({
  ok: z.boolean(),
  name: z.string().catch(""),
  skip: z.unknown(),
  todo: z.unknown(),
  diag: z.record(z.string(), z.unknown()).nullish().catch(undefined),
});
type Point = z.infer<typeof point>;
const events = z.array(z.tuple([z.string()], z.unknown())).catch([]);

/** Some producers write a point for each test, and others one for each assertion of a test. */
export type TapDialect = "tests" | "assertions";

const TOTALS = /^(?:(?:tests|pass|fail|skip|todo) +\d+|ok|time=.*)$/;
const SHOWN = ["name", "error", "message", "details", "values", "diff", "expected", "actual", "stack"];

export function looksLikeTap(text: string): boolean {
  return /^(?:TAP version \d+|1\.\.\d+)$/m.test(text) && /^(?:not )?ok\b/m.test(text);
}

export async function parseTap(text: string, dialect: TapDialect): Promise<TestResult[]> {
  const { Parser } = await import("tap-parser");
  // Whatever a wrapper printed first would keep the parser from seeing the version.
  const start = Math.max(0, text.search(/^TAP version \d+$/m));
  return resultsOf(Parser.parse(text.slice(start)), [], dialect);
}

function resultsOf(log: unknown, parents: string[], dialect: TapDialect): TestResult[] {
  const results: TestResult[] = [];
  let heading: string[] = [];
  let subtest: unknown;
  for (const [kind, data] of events.parse(log)) {
    if (kind === "child") subtest = data;
    // tape names a test only in a comment above its assertions.
    const comment = kind === "comment" && parents.length === 0 ? String(data).replace(/^#/, "").trim() : "";
    if (comment && !TOTALS.test(comment) && !comment.startsWith("Subtest")) heading = [comment];
    const parsed = kind === "assert" ? point.safeParse(data).data : undefined;
    if (!parsed) continue;
    const path = [...parents, parsed.name];
    if (subtest) {
      const inner = resultsOf(subtest, path, dialect);
      const isExplained = inner.some(({ status }) => parsed.ok || status === "failed");
      results.push(...inner, ...(isExplained ? [] : [resultOf(parsed, path)]));
    } else {
      const test = [...parents, ...heading];
      results.push(resultOf(parsed, dialect === "assertions" && test.length > 0 ? test : path));
    }
    subtest = undefined;
  }
  return results;
}

function resultOf({ ok, name, skip, todo, diag }: Point, path: string[]): TestResult {
  const status = skip || todo ? "skipped" : ok ? "passed" : "failed";
  const details = SHOWN.flatMap((key) => {
    const value = diag?.[key];
    return value === undefined || value === ""
      ? []
      : `${key}: ${typeof value === "string" ? value.replace(/^(?:---|\+\+\+|@@) .*\n/gm, "") : JSON.stringify(value)}`;
  });
  const said = path.at(-1) === name ? undefined : name;
  return { name: path.join(NESTING), status, error: status === "failed" ? errorText(said, ...details) : undefined };
}
