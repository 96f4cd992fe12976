import { lintSource } from "@secretlint/core";
import { secretLintProfiler } from "@secretlint/profiler";
import { rules } from "@secretlint/secretlint-rule-preset-recommend";

export interface Secret {
  kind: string;
  value: string;
  line: number;
  endLine: number;
}

// Its profiler has no switch. It keeps every mark, slows with each file, and throws on a name with a line break.
secretLintProfiler.mark = () => {};

// With the comment filter on, a change could switch the scan off for itself.
const config = {
  rules: rules
    .filter((rule) => !rule.meta.id.endsWith("filter-comments"))
    .map((rule) => ({
      id: rule.meta.id,
      rule,
      options: rule.meta.id.endsWith("-aws") ? { enableIDScanRule: true } : {},
    })),
};

export async function scanForSecrets(content: string, path: string): Promise<Secret[]> {
  const { messages } = await lintSource({
    source: { content, filePath: path, ext: path.match(/\.\w+$/)?.[0] ?? "", contentType: "text" },
    options: { config, maskSecrets: true, noPhysicFilePath: true },
  });
  return messages
    .filter((message) => message.messageId !== "AWSAccountID")
    .map((message) => ({
      kind: message.ruleId.replace(/^.*secretlint-rule-/, ""),
      value: content.slice(...message.range),
      line: message.loc.start.line,
      endLine: message.loc.end.line,
    }));
}
