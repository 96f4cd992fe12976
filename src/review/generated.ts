import { posix } from "node:path";
import ignore from "ignore";
import type { Files } from "../platform/git/tree.ts";
import { splitLines } from "../util/decode.ts";
import type { PathMatcher } from "../util/globs.ts";

/** Neither a comment nor a macro. */
const LINE = /^(?!#|\[attr\])(?:"(?<quoted>(?:\\.|[^"\\])*)"|(?<plain>\S+))(?<attributes>.*)/;
const ATTRIBUTE = /\s([-!]?)linguist-generated(?:=(\w+))?(?=\s|$)/g;
const CONTROLS: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** What .gitattributes files mark as `linguist-generated`. Give it the base, so that a change cannot hide itself. */
export async function markedGenerated(trusted: Files): Promise<PathMatcher> {
  const sources = trusted.paths
    .filter((path) => posix.basename(path) === ".gitattributes")
    .sort((a, b) => a.length - b.length);
  const rules: { folder: string; matches: PathMatcher; isSet: boolean }[] = [];
  for (const source of sources) {
    for (const line of splitLines((await trusted.read(source)) ?? "")) {
      const { quoted = "", plain, attributes = "" } = LINE.exec(line.trim())?.groups ?? {};
      const pattern = plain ?? unquote(quoted);
      const attribute = [...attributes.matchAll(ATTRIBUTE)].at(-1);
      if (!attribute || pattern.startsWith("!")) continue;
      rules.push({
        folder: source.slice(0, -".gitattributes".length),
        matches: attributeMatcher(pattern),
        isSet: !attribute[1] && attribute[2] !== "false",
      });
    }
  }
  return (path) =>
    rules.findLast(({ folder, matches }) => path.startsWith(folder) && matches(path.slice(folder.length)))?.isSet ??
    false;
}

/** Matches as in .gitignore, except that a folder does not cover its files. `?` is one letter here, and one byte in git. */
function attributeMatcher(pattern: string): PathMatcher {
  const exceptFolders = "!*/";
  const lines = [pattern.replace(/^#/, "\\#"), exceptFolders];
  const list = ignore({ ignoreCase: false, allowRelativePaths: true }).add(lines);
  return (path) => list.ignores(path);
}

/** Git quotes as C does, with each byte of another alphabet in octal. */
function unquote(quoted: string): string {
  return quoted.replace(/((?:\\[0-7]{3})+)|\\(.)/g, (_, octal: string | undefined, letter: string) => {
    if (!octal) return CONTROLS[letter] ?? letter;
    const codes = octal.split("\\").slice(1);
    return Buffer.from(codes.map((code) => Number.parseInt(code, 8))).toString();
  });
}
