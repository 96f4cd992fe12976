import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { WORKSPACE } from "./expressions.ts";
import { enterFolder } from "./script.ts";

const FOLDER_OPTION = /^((?:npm|pnpm|yarn|make)\b.*?) (?:--prefix|--cwd|--dir|-C)[= ]([\w./-]+)/;

/** What only serves CI's own reports, or splits a suite over several machines. */
const CI_ONLY: [pattern: RegExp, replacement: string][] = [
  [/ *\|\| *(?:true|exit 0|:)$| *(?:2>&1 *)?\| *tee .*$/, ""],
  [/(?:python[\d.]* -m )?\bcoverage run(?: --(?:source|omit|include|rcfile|data-file) \S+| --\S+| -[ap])*/, "python"],
  [/^(?:npx )?(?:nyc|c8)(?: --\S+)* (?=npm|yarn|pnpm)/, ""],
  [/^xvfb-run(?: -a| --auto-servernum)* (?!-)/, ""],
  [/^cargo llvm-cov(?: nextest)?(?: --lcov| --codecov| --output-path \S+)*/, "cargo test"],
  [/^cargo nextest run(?: --(?:profile|partition)[= ]\S+)*/, "cargo test"],
  [/^gotestsum .*?-- /, "go test "],
  [/ --(?:shard|shard-id|num-shards|splits)[= ]\S+| --group[= ]\d+/g, ""],
  [/ --cov(?:-(?:report|config|fail-under))?(?:=\S*| (?!-)\S+)?(?= |$)| --cov-(?:branch|append)/g, ""],
  [/ --coverage(?:\.\S+|=true)?(?= |$)| -coverprofile[= ]\S+| -covermode[= ]\S+/g, ""],
  [/ --$/, ""],
];

/** The worktree has no branch to compare with, so these options would select no tests at all. */
const ONLY_CHANGED =
  / --(?:affected|onlyChanged|only-changed)\b| --(?:changed|changedSince|since|base|head)(?:=\S+| (?!-)\S+)?(?= |$)| --filter[= ]\S*\[\S*/g;

export function forEveryProject(text: string): string {
  if (!/\b(?:nx|turbo|lerna|jest|vitest|npm|pnpm|yarn)\b/.test(text)) return text;
  return text.replace(/\bnx affected\b(?!:)/, "nx run-many").replace(ONLY_CHANGED, "");
}

/** A check as a developer would run it: whole, without coverage, and able to fail. */
export function withoutCiOptions(text: string): string {
  return CI_ONLY.reduce((result, [pattern, replacement]) => result.replace(pattern, replacement), text);
}

/** Turns `npm --prefix web test` into `npm test` in web/. */
export function followFolderOption(text: string, folder: string): { text: string; folder: string } {
  const [whole, before = "", target] = FOLDER_OPTION.exec(text) ?? [];
  if (!whole || !target || before.includes(" -- ")) return { text, folder };
  return { text: before + text.slice(whole.length), folder: enterFolder(folder, target) };
}

/** The worktree has no fixed place, so paths in it are given from the command's folder. */
export function withRelativePaths(text: string, folder: string): string {
  const root = posix.relative(`/${folder}`, "/") || ".";
  return text.replaceAll(WORKSPACE, root).replace(/\$\{GITHUB_WORKSPACE\}/g, root);
}

/** A plain `npm install` would write a lockfile into the worktree. */
export function quietNpmInstall(text: string, folder: string, files: Files): string {
  if (!/^npm (?:ci|i|install|clean-install)\b[^|&;]*$/.test(text)) return text;
  const keepsLock = files.paths.includes(`${folder}package-lock.json`) ? "--no-save" : "--no-package-lock";
  const wanted = [...(/^npm c/.test(text) ? [] : [keepsLock]), "--no-audit", "--no-fund"];
  return [text, ...wanted.filter((option) => !text.includes(option))].join(" ");
}
