import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import picomatch from "picomatch";
import { LANGUAGES } from "./languages/index.ts";
import { isFixture } from "./test-files.ts";

const ANY_LANGUAGE = ["{.pre-commit-config.yaml,.semgrep.yml,.semgrepignore,.shellcheckrc}"];
const matches = picomatch(
  [...ANY_LANGUAGE, ...LANGUAGES.flatMap(({ toolSettings }) => toolSettings)].map((name) => `**/${name}`),
  { dot: true, nocase: true },
);

/** Whether a file configures a test runner or a linter. */
export function isToolSetting(path: string): boolean {
  return matches(path) && !isFixture(path);
}

/** Whether a file that also serves other purposes has had its scripts or its runner and linter settings changed. */
export function altersEmbeddedSettings(path: string, before = "", after = ""): boolean {
  const name = posix.basename(path).toLowerCase();
  const settingsIn = (text: string): unknown[] =>
    LANGUAGES.map(({ embeddedSettings }) => embeddedSettings?.(name, text));
  return !isFixture(path) && !isDeepStrictEqual(settingsIn(before), settingsIn(after));
}
