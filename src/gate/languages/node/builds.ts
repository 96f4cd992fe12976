import { posix } from "node:path";
import type { Files } from "../../../platform/git/tree.ts";
import { isRecord } from "../../../util/json.ts";
import { chainedCommands } from "../shell-words.ts";
import { endsByItself } from "./checks.ts";
import { type Manifest, wholeScript } from "./manifest.ts";
import { type PackageManager, runPart, runScript } from "./package-manager.ts";

const TEST_FILE = /(?:^|[/._-])(?:tests?|specs?)\b.*\.[cm]?[jt]sx?$|(?:^|\/)__tests__\/.*\.[cm]?[jt]sx?$/;
const MENTION = /(?:from|import|require\(|import\() *["']([^"']+)["']|["'`]([^"'`\s]*\/[^"'`\s]*)["'`]/g;
const SITE_BUILDER =
  /\b(?:next|nuxt|nuxi|astro|gatsby|remix|react-router|react-scripts|docusaurus|vitepress|storybook|expo) (?:build|export)\b/;
/** These bundle applications and libraries alike. */
const BUNDLER = /\b(?:(?:vite|rsbuild|parcel|ng|vue-cli-service) build|webpack)\b/;
/** Parts of install scripts that make nothing from the package's source. */
const HOUSEKEEPING =
  /\b(?:husky|lefthook|simple-git-hooks|is-ci|patch-package|pinst|only-allow|manypkg|sherif|opencollective|ts-patch|git config|playwright install|install-app-deps)\b|\b(?:npm|pnpm|yarn|bun)\b.* (?:install|ci|i)\b|^(?:echo|exit|true)\b/;

function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return Array.isArray(value) || isRecord(value) ? Object.values(value).flatMap(stringsIn) : [];
}

function entriesOf({ main, module, types, exports, bin }: Manifest): string[] {
  const written = stringsIn([main, exports, bin, module, types]).filter(Boolean);
  return written
    .map((entry) => posix.normalize(entry).replace(/\*.*|^\.\/?$/, ""))
    .filter((entry) => entry !== "package.json");
}

/** The package's entries that git does not hold, also where a tracked entry only loads the output. */
async function builtEntries(manifest: Manifest, files: Files): Promise<string[]> {
  const entries = entriesOf(manifest);
  const loaded: string[] = [];
  for (const entry of entries.filter((one) => /\.[cm]?js$|^bin\//.test(one))) {
    const imports = (await files.read(entry))?.match(/(?<=["'])\.\.?\/(?:dist|lib|build|out)\b[\w./-]*(?=["'])/g) ?? [];
    loaded.push(...imports.map((path) => posix.join(posix.dirname(entry), path)));
  }
  return [...entries, ...loaded].filter((entry) => !files.paths.some((path) => path.startsWith(entry)));
}

export async function hasBuiltEntry(manifest: Manifest, files: Files): Promise<boolean> {
  // `npm init` writes this entry, whether there is such a file or not.
  return (await builtEntries(manifest, files)).some((entry) => entry !== "index.js");
}

/** Whether a script bundles an application, which no other package loads. */
export async function bundlesApplication(name: string, manifest: Manifest, files: Files): Promise<boolean> {
  const script = wholeScript(name, manifest);
  return (SITE_BUILDER.test(script) || BUNDLER.test(script)) && !(await hasBuiltEntry(manifest, files));
}

/** The script that makes what an import of the package loads. Undefined if an import loads tracked files. */
export async function outputScript(manifest: Manifest, files: Files): Promise<string | undefined> {
  const builds = (name: string): boolean =>
    endsByItself(manifest.scripts[name]) && buildingParts(name, manifest).length > 0;
  const name = ["build", "compile", "prepare", "prepack", "prepublishOnly"].find(builds);
  if (!name || (await bundlesApplication(name, manifest, files))) return undefined;
  // A package with no entry is imported by paths, which may lead into its output.
  const hasNoEntry = entriesOf(manifest).length === 0 && !files.paths.includes("index.js");
  return hasNoEntry || (await builtEntries(manifest, files)).length > 0 ? name : undefined;
}

/** Whether the package's entry is built, and its tests may load that and not only the source. */
export async function testsLoadBuild(manifest: Manifest, files: Files, withoutTestFiles = true): Promise<boolean> {
  const entries = await builtEntries(manifest, files);
  const outputs = entries
    .filter((entry) => !/\.d\.[cm]?ts$/.test(entry))
    .map((entry) => entry.replace(/\/.*|\.[cm]?js$/, ""));
  if (outputs.length === 0 || (await bundlesApplication("build", manifest, files))) return false;
  const tests = files.paths.filter((path) => TEST_FILE.test(path));
  const importsPackage = (path: string, imported: string): boolean =>
    `${imported}/`.startsWith(`${manifest.name}/`) || /^\.\/?$/.test(posix.join(posix.dirname(path), imported));
  const loadsBuild = async (path: string): Promise<boolean> =>
    [...((await files.read(path)) ?? "").matchAll(MENTION)].some(([, imported, mentioned = imported ?? ""]) => {
      const namesOutput = mentioned.split("/").some((part) => outputs.includes(part));
      return namesOutput || (imported !== undefined && importsPackage(path, imported));
    });
  return tests.length === 0 ? withoutTestFiles : (await Promise.all(tests.map(loadsBuild))).includes(true);
}

function partsOf(script: string): string[] {
  // The parts after a `cd` need it.
  return /\bcd /.test(script) ? [script] : (chainedCommands(script) ?? [script]);
}

function buildingParts(name: string, { scripts }: Manifest): string[] {
  const called = (part: string): string =>
    scripts[/^(?:npm|pnpm|yarn|bun)(?: run)? (\S+)$/.exec(part)?.[1] ?? ""] ?? part;
  const isHousekeeping = (part: string): boolean => HOUSEKEEPING.test(part) && !/\b(?:build|tsc|generate)\b/.test(part);
  return partsOf(scripts[name] ?? "").filter((part) => part && !isHousekeeping(called(part)));
}

/** The commands that repeat what the install builds or generates, without its git hooks and patches. */
export function installBuilds(manifest: Manifest, manager: PackageManager): string[] {
  const early = manager.name === "npm" || manager.name === "yarn" ? ["prepublish"] : [];
  const names = manager.isBerry ? ["postinstall"] : ["postinstall", ...early, "prepare"];
  return names.flatMap((name) => {
    const parts = buildingParts(name, manifest);
    const script = manifest.scripts[name] ?? "";
    // `npm run build` is spelled as the build is, so that the two are known to be one.
    const isWhole = parts.length === partsOf(script).length && !/^(?:npm|pnpm|yarn|bun) run \S+$/.test(script);
    return isWhole ? [runScript(manager, name)] : parts.map((part) => runPart(manager, part));
  });
}
