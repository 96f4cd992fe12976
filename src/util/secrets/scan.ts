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
    .map(({ ruleId, messageId, range, loc }) => ({
      kind: ruleId.replace(/^.*secretlint-rule-/, ""),
      value: secretAt(content, range, messageId),
      line: loc.start.line,
      endLine: loc.end.line,
    }));
}

/** The scanner's ranges take in the code around a secret, and some end before the secret does. */
function secretAt(content: string, [start, end]: readonly [number, number], messageId: string): string {
  const found = content.slice(start, end);
  if (messageId === "AWSSecretAccessKey") return /[\w/+]{40,}=*/.exec(content.slice(start, end + 200))?.[0] ?? found;
  if (/^\s*\{/.test(found)) return /"private_key"\s*:\s*"([^"]+)"/.exec(found)?.[1] ?? found;
  if (found.includes("hooks.slack.com/"))
    return /hooks\.slack\.com\/\w+\/([\w/]+)/.exec(content.slice(start))?.[1] ?? found;
  const [, login, password = ""] = /(:\/\/[^\s:/]*:)([^\s/]+)@/.exec(found) ?? [];
  // A password such as "postgres" is a word that also stands elsewhere, so it is known by its place in the address.
  return login ? (/^\p{L}*$|^.{0,11}$/u.test(password) ? `${login}${password}@` : password) : found;
}
