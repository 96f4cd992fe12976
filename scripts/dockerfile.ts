import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import picomatch from "picomatch";

export interface Instruction {
  name: string;
  text: string;
}

export interface Copy {
  /** The earlier stage that the sources come from. Without one, they come from the build context. */
  stage?: string;
  sources: string[];
  target: string;
}

export function parseDockerfile(dockerfile: string): Instruction[] {
  const lines = dockerfile.replace(/^\s*#.*\n/gm, "").replaceAll("\\\n", "");
  return [...lines.matchAll(/^\s*(\w+) +(.*)$/gm)].map(([, name = "", text = ""]) => ({
    name: name.toUpperCase(),
    text,
  }));
}

export function parseCopy(text: string): Copy {
  const paths = text.split(/\s+/).filter((word) => !word.startsWith("--"));
  return { stage: /--from=(\S+)/.exec(text)?.[1], sources: paths.slice(0, -1), target: paths.at(-1) ?? "" };
}

/** Docker's rule: a pattern starts at the root and covers what is below its match, and the last match decides. */
export function contextFilter(dockerignore: string): (path: string) => boolean {
  const rules = dockerignore
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith("#"))
    .map((line) => {
      const pattern = line.replace(/^!?\/?|\/$/g, "");
      return { includes: line.startsWith("!"), matches: picomatch([pattern, `${pattern}/**`], { dot: true }) };
    });
  return (path) => rules.filter(({ matches }) => matches(path)).at(-1)?.includes ?? true;
}

/** The files at or below a path that .dockerignore lets through. */
export function contextFiles(root: string, source: string): string[] {
  const isIncluded = contextFilter(readFileSync(join(root, ".dockerignore"), "utf8"));
  const walk = (folder: string): string[] =>
    readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      const isInside = `${path}/`.startsWith(join(source, "/")) || source === ".";
      if (entry.isDirectory() && (isInside || source.startsWith(`${path}/`))) return walk(path);
      return [path].filter(() => isInside && isIncluded(path));
    });
  return walk(".");
}
