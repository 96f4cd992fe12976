import { renderJson } from "../../util/json.ts";
import { combine, nameOf } from "./combine.ts";
import type { Format } from "./formats.ts";
import { renderHtml } from "./html/report.ts";
import { renderMarkdown } from "./markdown.ts";
import { toSarif } from "./sarif.ts";
import type { Report } from "./schema.ts";
import { renderText } from "./text.ts";

/** A job on several pull requests or repositories has a report for each. */
export function render(reports: readonly Report[], format: Format): string {
  if (format === "json") return renderJson(reports.length === 1 ? reports[0] : combine(reports));
  if (format === "sarif") return renderJson(toSarif(reports));
  if (format === "html") return renderHtml(reports);
  const renderOne = format === "text" ? renderText : renderMarkdown;
  return reports.map((report) => (reports.length > 1 ? `# ${nameOf(report)}\n\n` : "") + renderOne(report)).join("\n");
}
