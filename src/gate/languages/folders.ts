import { posix } from "node:path";
import picomatch from "picomatch";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";

const NOT_OURS = /(^|\/)(vendor|node_modules|testdata|_*fixtures_*)\//;

/** `folder` is empty for the root, and else ends in a slash. */
export function inFolder(folder: string, command: string): string {
  if (!folder) return command;
  // Frameworks read the folder from the first `cd`, so two are joined.
  const [change] = /^cd (?:'\.\/[^']*'|\.\/[\w@%+:,./-]+) && /.exec(command) ?? [];
  const target = change ? asFolder(folder + folderOf(command)) : folder;
  return `cd ${quote(`./${target.slice(0, -1)}`)} && ${command.slice(change?.length)}`;
}

/** A written path in the form of a project's folder. */
export function asFolder(path: string): string {
  return posix.normalize(`./${path}/`).replace(/^\.\//, "");
}

/** The files of `folder`, as if it were the root. */
export function filesIn(folder: string, files: Files): Files {
  if (!folder) return files;
  const paths = files.paths.filter((path) => path.startsWith(folder)).map((path) => path.slice(folder.length));
  return { paths, read: (path) => files.read(folder + path) };
}

/** The deepest of `folders` around a path. */
export function folderAround(path: string, folders: readonly string[]): string | undefined {
  return folders.filter((folder) => path.startsWith(folder)).sort((a, b) => b.length - a.length)[0];
}

/** The subfolders with a manifest that a workspace's globs name. A glob that starts with "!" excludes. */
export function foldersMatching(globs: readonly string[], manifest: string, paths: readonly string[]): string[] {
  const matcher = (some: string[]): ((path: string) => boolean) =>
    picomatch(some.map((glob) => asFolder(glob.replace(/^!/, "")) + manifest));
  const isIncluded = matcher(globs.filter((glob) => !glob.startsWith("!")));
  const isExcluded = matcher(globs.filter((glob) => glob.startsWith("!")));
  return paths
    .filter((path) => path.endsWith(`/${manifest}`) && !path.includes("node_modules/"))
    .filter((path) => isIncluded(path) && !isExcluded(path))
    .map((path) => path.slice(0, -manifest.length))
    .sort();
}

/** The folders that hold a manifest, deepest first, and without those of vendored code and fixtures. */
export function foldersWith(manifest: string, paths: readonly string[]): string[] {
  return paths
    .filter((path) => `/${path}`.endsWith(`/${manifest}`) && !NOT_OURS.test(path))
    .map((path) => path.slice(0, -manifest.length))
    .sort((a, b) => b.length - a.length);
}

/** The folder that a command changes to before anything else, in the same form. */
export function folderOf(command: string): string {
  const [, written = ""] = /^cd ('[^']*'|[^\s;&|]+) *&&/.exec(command) ?? [];
  return `${posix.normalize(written.replaceAll("'", ""))}/`.replace(/^\.\//, "").replace(/\/+$/, "/");
}

/** A path as an argument, from `folder`. Runners read "-" as a flag, and some read "@" as a file of arguments. */
export function pathArgument(path: string, folder = ""): string {
  const relative = posix.relative(`/${folder}`, `/${path}`);
  return quote(/^[-@+]/.test(relative) ? `./${relative}` : relative);
}

/** Whether more arguments can be put at the end of a command. */
export function isSimple(command: string): boolean {
  return !/[;&|<>`\n]| -c |^yarn exec /.test(command.replace(/^cd [^&]+&&/, ""));
}
