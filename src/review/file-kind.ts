import { posix } from "node:path";
import { isTestFile } from "../gate/test-files.ts";
import type { ChangedFile } from "../platform/git/change.ts";

export type FileKind = "code" | "test" | "config" | "prose" | "generated";

const LOCKFILE =
  /^(package-lock\.json|npm-shrinkwrap\.json|pnpm-lock\.yaml|go\.(work\.)?sum|packages\.lock\.json|Package\.resolved)$|\.lock(b|file|\.hcl)?$/;
const GENERATED =
  /\.(min\.(js|css)|(js|css|[cm]js|ts)\.map|pb\.(go|cc|h)|snap|g\.dart|generated\.\w+)$|_pb2(_grpc)?\.pyi?$|(^|\/)(node_modules|__generated__)\//;
const PROSE =
  /\.(md|mdx|markdown|rst|txt|adoc|org|tex|po|csv|tsv|svg)$|^(readme|licen[sc]e|copying|notice|authors|changelog|changes|contributors)(-\w+)?$/i;
const CONFIG =
  /\.(json[c5]?|ya?ml|toml|ini|cfg|conf|properties|xml|plist|env|tfvars|csproj|css|scss|less)$|^\.[^.]+$|^\.env\.|^(go\.mod|Gemfile|CODEOWNERS|CMakeLists\.txt|(requirements|constraints)[\w.-]*\.txt)$/;
const COMMENT = /^\s*(\/\/|\/\*|\*(\s|\/|$)|#(\s|#|$)|--(\s|$)|<!--)/;
const GENERATED_HEADER =
  /@generated\b|\bgenerated\b.*\bdo not (edit|modify)|^\W*(this (file|code) (is|was|has been) )?(auto-?|automatically )generated(\W*$| (by|from|with|file|code)\b)|^\W*this (file|code) (is|was|has been) generated\b/i;
const HEADER_LINES = 10;

export function isComment(line: string): boolean {
  return COMMENT.test(line.slice(0, 200));
}

export function isLockfile(path: string): boolean {
  return LOCKFILE.test(posix.basename(path));
}

export function fileKindOfPath(path: string): FileKind {
  const name = posix.basename(path);
  if (isLockfile(path) || GENERATED.test(path)) return "generated";
  if (isTestFile(path)) return "test";
  if (CONFIG.test(name)) return "config";
  return PROSE.test(name) ? "prose" : "code";
}

export function fileKindOf(file: ChangedFile): FileKind {
  return hasGeneratedHeader(file) ? "generated" : fileKindOfPath(file.path);
}

/** A header counts only where the diff shows it. One added to an existing file does not: that would hide any file. */
function hasGeneratedHeader({ hunks: [first], status }: ChangedFile): boolean {
  if (!first || first.oldStart > HEADER_LINES) return false;
  const signs = { added: "+", deleted: "-", modified: " -", renamed: " -" }[status];
  const isHeader = (line: string): boolean => isComment(line) && GENERATED_HEADER.test(line);
  const top = first.lines.slice(0, HEADER_LINES * 2);
  const headerAmong = (wanted: string): boolean =>
    top
      .filter((line) => wanted.includes(line.charAt(0)))
      .slice(0, HEADER_LINES)
      .some((line) => isHeader(line.slice(1, 300)));
  return headerAmong(signs) && (status === "deleted" || headerAmong(" +"));
}
