import { posix } from "node:path";
import { quote } from "../../platform/shell/quote.ts";

const NOT_OURS = /(^|\/)(vendor|node_modules|testdata|_*fixtures_*)\//;

/** `folder` is empty for the root, and else ends in a slash. */
export function inFolder(folder: string, command: string): string {
  return folder ? `cd ${quote(`./${folder.slice(0, -1)}`)} && ${command}` : command;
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
