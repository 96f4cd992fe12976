import picomatch from "picomatch";

const LIST_RUNNER = /^(?:run-[sp]|npm-run-all) +(.*)$/;
/** Any other flag, such as --race, makes the scripts depend on running side by side. */
const PLAIN_FLAG =
  /^(?:-[spcln]+|--(?:serial|sequential|parallel|continue-on-error|aggregate-output|print-(?:label|name)|silent))$/;
const PATTERN = /^[\w:.*-]+$/;

const asPath = (name: string): string => name.replaceAll(":", "/");

/** The scripts that a line such as `run-s lint "test:*"` runs, in order. Undefined for any other line. */
export function listedScripts(line: string, scripts: readonly string[]): string[] | undefined {
  const words = LIST_RUNNER.exec(line)?.[1]?.split(/ +/) ?? [];
  const patterns = words.filter((word) => !PLAIN_FLAG.test(word)).map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
  if (patterns.length === 0 || patterns.some((one) => one.startsWith("-") || !PATTERN.test(one))) return undefined;
  const matches = patterns.map((pattern) => scripts.filter((name) => picomatch.isMatch(asPath(name), asPath(pattern))));
  return matches.some((names) => names.length === 0) ? undefined : matches.flat();
}
