import { posix } from "node:path";
import picomatch from "picomatch";
import type { Files } from "../platform/git/tree.ts";
import { splitLines } from "../util/decode.ts";

const ATTRIBUTE = /\s([-!]?)linguist-generated(?:=(\w+))?(?=\s|$)/;

/** What .gitattributes files mark as `linguist-generated`. Give it the base, so that a change cannot hide itself. */
export async function markedGenerated(trusted: Files): Promise<(path: string) => boolean> {
  const sources = trusted.paths
    .filter((path) => posix.basename(path) === ".gitattributes")
    .sort((a, b) => a.length - b.length);
  const rules: { folder: string; matches(path: string): boolean; isSet: boolean }[] = [];
  for (const source of sources) {
    for (const line of splitLines((await trusted.read(source)) ?? "")) {
      const [pattern = ""] = line.trim().split(/\s/);
      const attribute = ATTRIBUTE.exec(line);
      if (!attribute || /^[#!"]|^\/?$/.test(pattern)) continue;
      const glob = pattern.includes("/") ? pattern.replace(/^\//, "") : `**/${pattern}`;
      const matches = picomatch(glob, { dot: true, nobrace: true, noextglob: true });
      rules.push({
        folder: source.slice(0, -".gitattributes".length),
        matches,
        isSet: !attribute[1] && attribute[2] !== "false",
      });
    }
  }
  return (path) =>
    rules.findLast(({ folder, matches }) => path.startsWith(folder) && matches(path.slice(folder.length)))?.isSet ??
    false;
}
