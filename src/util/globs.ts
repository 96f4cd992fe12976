import picomatch from "picomatch";

/** Some text that every match holds. The personas bring hundreds of patterns, and few are worth compiling. */
function literalIn(pattern: string): string {
  const plain = /[^\w.*/{},-]|\{[^}]*\{/.test(pattern) ? "" : pattern.replace(/\{[^}]*\}/g, "*");
  return plain.match(/\w+/g)?.reduce((longest, word) => (word.length > longest.length ? word : longest)) ?? "";
}

/** Matches as .gitignore does: a pattern with no slash applies at any depth, and a folder covers what it holds. */
export function pathMatcher(patterns: readonly string[]): (path: string) => boolean {
  const rules = patterns.map((written) => {
    const negated = written.startsWith("!");
    const pattern = written.slice(negated ? 1 : 0).replace(/\/+$/, "");
    const rooted = pattern.includes("/") ? pattern.replace(/^\.?\//, "") : `**/${pattern}`;
    const literal = literalIn(rooted);
    let compiled: ((path: string) => boolean) | undefined;
    const matches = (path: string): boolean => {
      if (!path.includes(literal)) return false;
      compiled ??= picomatch([rooted, `${rooted}/**`], { dot: true, flags: "s" });
      return compiled(path);
    };
    return { negated, matches };
  });
  return (path) => rules.findLast((rule) => rule.matches(path))?.negated === false;
}
