import picomatch from "picomatch";

/** Matches as .gitignore does: a pattern with no slash applies at any depth, and a folder covers what it holds. */
export function pathMatcher(patterns: readonly string[]): (path: string) => boolean {
  const rules = patterns.map((written) => {
    const negated = written.startsWith("!");
    const pattern = written.slice(negated ? 1 : 0).replace(/\/+$/, "");
    const rooted = pattern.includes("/") ? pattern.replace(/^\.?\//, "") : `**/${pattern}`;
    return { negated, matches: picomatch([rooted, `${rooted}/**`], { dot: true, flags: "s" }) };
  });
  return (path) => rules.findLast((rule) => rule.matches(path))?.negated === false;
}
