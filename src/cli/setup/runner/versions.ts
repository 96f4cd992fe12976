import { posix } from "node:path";
import type { Files } from "../../../platform/git/tree.ts";

/** Where each file keeps a tool's version. The first pattern that matches counts. */
const PATTERNS: Record<string, (tool: string) => RegExp[]> = {
  "package.json": (tool) => [
    new RegExp(`"packageManager"\\s*:\\s*"${tool}@([\\d.]+)`),
    new RegExp(`"volta"\\s*:\\s*\\{[^}]*"${tool}"\\s*:\\s*"([^"]+)"`),
    new RegExp(`"name"\\s*:\\s*"${tool}"\\s*,\\s*"version"\\s*:\\s*"([^"]+)"`),
    new RegExp(`"engines"\\s*:\\s*\\{[^}]*"${tool}"\\s*:\\s*"([^"]+)"`),
  ],
  ".tool-versions": (tool) => [new RegExp(`^${tool}(?:js|lang)?\\s+(\\S+)`, "m")],
  "mise.toml": (tool) => [new RegExp(`^${tool}\\s*=\\s*"([^"]+)"`, "m")],
  "go.mod": () => [/^toolchain go(\S+)/m, /^go (\S+)/m],
  "go.work": () => [/^toolchain go(\S+)/m, /^go (\S+)/m],
  "pyproject.toml": () => [/^requires-python\s*=\s*"([^"]+)"/m, /^python\s*=\s*"([^"]+)"/m],
  "global.json": () => [/"version"\s*:\s*"([^"]+)"/],
};
const WHOLE_FILE = /^[ \t]*v?([^#\s].*?)\s*$/m;
const VERSION_OR_RANGE = /^[\w.*/^~<>=|,+ -]{1,60}$/;

/** The version of `tool` in a file such as .nvmrc. Bugteam's job has no checkout, so an action cannot read it there. */
export async function readVersion(files: Files, path: string, tool: string): Promise<string | undefined> {
  const text = (await files.read(posix.normalize(path))) ?? "";
  const patterns = PATTERNS[posix.basename(path)]?.(tool) ?? [WHOLE_FILE];
  const version = patterns.map((pattern) => pattern.exec(text)?.[1]).find((found) => found !== undefined);
  return version && VERSION_OR_RANGE.test(version) ? version.replaceAll(",", " ") : undefined;
}
