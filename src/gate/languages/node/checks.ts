import { type Manifest, scriptsRunBy, wholeScript } from "./manifest.ts";
import { type PackageManager, runPart, runScript } from "./package-manager.ts";

const TEST_SCRIPTS = [
  ...["test", "test:ci", "test-ci", "ci:test", "test:run", "test:once", "test:unit", "test-unit", "unit", "tests"],
  ...["test:lib", "test:all", "test:coverage", "test:cov"],
];
const TYPE_SCRIPTS = ["typecheck", "type-check"];
const FORMAT_CHECK =
  /^(?:(?:format|fmt|prettier)[:_-]?(?:check|verify|ci)|check[:_-](?:format(?:ting)?|fmt|prettier))$/;
const FORMAT_SCRIPT = /^(?:(?:format|fmt|prettier)(?:[:_-](?:write|fix))?|fix[:_-](?:format|fmt|prettier))$/;
const FORMATTER = /\b(?:prettier|biome (?:check|ci|format)|oxfmt|dprint)\b/;

const WATCH_FLAG = /\s--watch(?:All)?(?:=true)?(?![\w=-]| false)/;
const WATCHER =
  /\b(?:nodemon|vitest (?:watch|dev)|cypress open)\b|\b(?:tsc|rollup|mocha|ava|babel|webpack|vitest)\b[^&|;]*\s-w\b/;
const WRITES = /\s--(?:fix|write|apply)\b|\bprettier\b[^&|;]*\s-w\b/;
const ONLY_CHECKS = /\s(?:--check|--list-different|check)\b|\bprettier\b[^&|;]*\s-[cl]\b/;

export function endsByItself(script: string | undefined): boolean {
  return Boolean(script?.trim()) && !WATCH_FLAG.test(script ?? "") && !WATCHER.test(script ?? "");
}

/** Whether a script can be a check: it ends, and it changes no source. */
export function onlyReads(script: string | undefined): boolean {
  return endsByItself(script) && !WRITES.test(script ?? "");
}

/** Whether a script does more than to say that there are no tests. */
export function doesSomething(script = ""): boolean {
  return !/^\s*$|no test specified|^(?:echo [^&|;]*|true|exit 0)(?:&& *exit \d)?$/.test(script);
}

/** The script that runs the tests once. A script that watches is chosen only if there is no other. */
export function testScript({ scripts }: Manifest): string | undefined {
  const present = TEST_SCRIPTS.filter((name) => doesSomething(scripts[name]));
  const called = (name: string): string =>
    /^(?:npm|pnpm|yarn|bun)(?: run)? (\S+)$/.exec(scripts[name] ?? "")?.[1] ?? name;
  return present.find((name) => endsByItself(scripts[called(name)] ?? scripts[name])) ?? present[0];
}

export function runTests(manager: PackageManager, { scripts }: Manifest, name: string): string {
  const script = scripts[name] ?? "";
  return WATCH_FLAG.test(script) ? runPart(manager, script.replace(WATCH_FLAG, "")) : runScript(manager, name);
}

/** The type checks, linters and format checks that neither the tests nor another of them runs anyway. */
export function checkScripts(manifest: Manifest): string[] {
  const { scripts } = manifest;
  const formatCheck = Object.keys(scripts).find(
    (name) =>
      FORMAT_CHECK.test(name) ||
      (FORMAT_SCRIPT.test(name) && ONLY_CHECKS.test(scripts[name] ?? "") && onlyReads(scripts[name])),
  );
  const test = testScript(manifest);
  const runByTests = test ? scriptsRunBy(test, manifest) : new Set();
  const names = [...TYPE_SCRIPTS, "lint"].filter((name) => onlyReads(scripts[name]) && !runByTests.has(name));
  if (!formatCheck || !onlyReads(scripts[formatCheck]) || runByTests.has(formatCheck)) return names;
  return names.some((name) => scriptsRunBy(name, manifest).has(formatCheck)) ? names : [...names, formatCheck];
}

/** The script that formats in place, if some check would fail without it. */
export function formatScript(manifest: Manifest): string | undefined {
  const { scripts, devDependencies } = manifest;
  const checks = [...checkScripts(manifest), testScript(manifest) ?? ""];
  const isEnforced =
    Object.keys(scripts).some((name) => FORMAT_CHECK.test(name)) ||
    checks.some((name) => FORMAT_SCRIPT.test(name) || FORMATTER.test(wholeScript(name, manifest))) ||
    "eslint-plugin-prettier" in devDependencies;
  if (!isEnforced) return undefined;
  const candidates = Object.keys(scripts).filter((name) => FORMAT_SCRIPT.test(name) && endsByItself(scripts[name]));
  const writing = candidates.find((name) => WRITES.test(scripts[name] ?? ""));
  return writing ?? candidates.find((name) => !ONLY_CHECKS.test(scripts[name] ?? ""));
}
