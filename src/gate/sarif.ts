import { isAbsolute, posix, relative } from "node:path";
import { z } from "zod";
import type { Severity } from "../core/findings/finding.ts";
import { parseJson } from "../util/json.ts";

export interface Diagnostic {
  rule: string;
  message: string;
  severity: Severity;
  file: string;
  /** 0 for a result about the whole file. */
  line: number;
  endLine: number;
}

const level = z.enum(["error", "warning", "note", "none"]);
const artifactLocation = z.object({
  uri: z.string().nullish(),
  uriBaseId: z.string().nullish(),
  index: z.int().nullish(),
});
const region = z.object({ startLine: z.int().nullish(), endLine: z.int().nullish() });

const rule = z.object({
  id: z.string(),
  shortDescription: z.object({ text: z.string().nullish() }).nullish(),
  defaultConfiguration: z.object({ level: level.nullish() }).nullish(),
  properties: z.object({ "security-severity": z.coerce.number().optional().catch(undefined) }).nullish(),
});

const result = z.object({
  ruleId: z.string().nullish(),
  ruleIndex: z.int().nullish(),
  kind: z.string().nullish(),
  level: level.nullish(),
  message: z.object({ text: z.string().nullish(), markdown: z.string().nullish() }),
  suppressions: z.array(z.object({ status: z.string().nullish() })).nullish(),
  locations: z
    .array(z.object({ physicalLocation: z.object({ artifactLocation, region: region.nullish() }).nullish() }))
    .nullish(),
});

const run = z.object({
  tool: z.object({ driver: z.object({ rules: z.array(rule).nullish() }) }).nullish(),
  invocations: z.array(z.object({ executionSuccessful: z.boolean().nullish() })).nullish(),
  originalUriBaseIds: z.record(z.string(), artifactLocation).nullish(),
  artifacts: z.array(z.object({ location: artifactLocation.nullish() })).nullish(),
  results: z.array(result).nullish(),
});

const log = z.object({ runs: z.array(run) });
const SEVERITY_BY_LEVEL = { error: "P1", warning: "P2", note: "P3", none: "P3" } as const;
const CRITICAL_SCORE = 9;

/** Undefined if `stdout` holds no SARIF log of a successful run. Package managers print banners around it. */
export function parseSarif(stdout: string, root: string): Diagnostic[] | undefined {
  const start = stdout.search(/^\uFEFF?[ \t]*\{/m);
  const json = parseJson(stdout.slice(start, stdout.lastIndexOf("}") + 1).trim());
  const runs = log.safeParse(json).data?.runs;
  const hasFailed = ({ invocations, results }: z.infer<typeof run>): boolean =>
    !results?.length && (invocations ?? []).some(({ executionSuccessful }) => executionSuccessful === false);
  return runs?.some(hasFailed) ? undefined : runs?.flatMap((one) => diagnosticsOf(one, root));
}

function diagnosticsOf(
  { tool, results, artifacts, originalUriBaseIds }: z.infer<typeof run>,
  root: string,
): Diagnostic[] {
  const rules = tool?.driver.rules ?? [];
  return (results ?? []).flatMap((found) => {
    const isSuppressed = found.suppressions?.some(({ status }) => (status ?? "accepted") === "accepted");
    if (isSuppressed || (found.kind ?? "fail") !== "fail") return [];
    const place = found.locations?.[0]?.physicalLocation;
    const location = place?.artifactLocation.uri
      ? place.artifactLocation
      : artifacts?.[place?.artifactLocation.index ?? -1]?.location;
    const base = originalUriBaseIds?.[location?.uriBaseId ?? ""]?.uri ?? "";
    const known = rules.find(({ id }) => id === found.ruleId) ?? rules[found.ruleIndex ?? -1];
    const isCritical = (known?.properties?.["security-severity"] ?? 0) >= CRITICAL_SCORE;
    const line = place?.region?.startLine ?? 0;
    return {
      rule: found.ruleId ?? known?.id ?? "",
      message: found.message.text ?? found.message.markdown ?? known?.shortDescription?.text ?? "",
      severity: isCritical ? "P0" : SEVERITY_BY_LEVEL[found.level ?? known?.defaultConfiguration?.level ?? "warning"],
      file: pathOf(location?.uri ?? "", base, root),
      line,
      endLine: Math.max(line, place?.region?.endLine ?? line),
    };
  });
}

function pathOf(uri: string, base: string, root: string): string {
  const whole = /^(file:|\/)/.test(uri) ? uri : base + uri;
  let path = whole.replace(/^file:(\/\/(localhost)?)?/, "");
  try {
    path = decodeURIComponent(path);
  } catch {
    // Some tools print plain paths, in which a percent sign is just that.
  }
  return posix.normalize(isAbsolute(path) ? relative(root, path) : path);
}
