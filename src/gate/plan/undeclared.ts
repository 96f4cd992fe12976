import { posix } from "node:path";
import { z } from "zod";
import { GitError } from "../../platform/git/git.ts";
import { type Files, type SearchHit, Tree } from "../../platform/git/tree.ts";
import { batches, cached } from "../../util/collections.ts";
import { escaped } from "../../util/regexp.ts";
import { parseCommentedJson } from "../languages/commented-json.ts";
import { folderAround } from "../languages/folders.ts";

const EXTENSIONS =
  ".js .jsx .cjs .mjs .ts .tsx .cts .mts .vue .svelte .astro .css .scss .json .py .go .rs .rb .php .csproj .toml .txt .mod .sh Gemfile".split(
    " ",
  );
const LOCKFILE = /(?:^|\/)(?:package-lock|npm-shrinkwrap)\.json$/;
const RELATIVE_PATH = /(?<![\w.])\.\.?\/[\w@./-]*/g;
/** A search gives up at 2 MB. */
const MOST_SEARCH_BYTES = 1_500_000;
const READ_AT_ONCE = 500;

const tsconfigSchema = z.object({
  compilerOptions: z.object({ baseUrl: z.string().default("."), paths: z.record(z.string(), z.array(z.string())) }),
});

type Mention = Pick<SearchHit, "path" | "text">;
/** A name that an import can start with, and the project that it leads to. */
export interface ImportName {
  name: string;
  folder: string;
}

async function readMatches(files: Files, paths: readonly string[], pattern: string): Promise<Mention[]> {
  const matcher = new RegExp(pattern);
  const found: Mention[] = [];
  for (const batch of batches(paths, READ_AT_ONCE)) {
    const texts = await Promise.all(batch.map((path) => files.read(path)));
    for (const [index, path] of batch.entries()) {
      const lines = texts[index]?.split("\n").filter((text) => text.length < 250 && matcher.test(text)) ?? [];
      for (const text of lines) found.push({ path, text });
    }
  }
  return found;
}

/** A missing edge would hide a break, so what a search cannot cover is read. */
async function linesMatching(files: Files, pattern: string): Promise<Mention[]> {
  const sources = files.paths.filter((path) => EXTENSIONS.some((extension) => path.endsWith(extension)));
  if (!(files instanceof Tree)) return readMatches(files, sources, pattern);
  const hits = await files.searchSource(pattern, EXTENSIONS).catch((error: unknown) => {
    if (error instanceof GitError) return undefined;
    throw error;
  });
  const bytes = hits?.reduce((sum, { path, text }) => sum + Buffer.byteLength(files.id + path + text) + 10, 0) ?? 0;
  if (!hits || bytes > MOST_SEARCH_BYTES) return readMatches(files, sources, pattern);
  const unfetched = sources.filter((path) => files.entry(path)?.size === -1);
  return [...hits, ...(await readMatches(files, unfetched, pattern))];
}

/** The names that the `paths` of a tsconfig give to other projects. */
async function readAliases(files: Files, folders: readonly string[]): Promise<ImportName[]> {
  const aliases: ImportName[] = [];
  for (const path of files.paths.filter((one) => /(?:^|\/)[tj]sconfig[^/]*\.json$/.test(one))) {
    const options = tsconfigSchema.safeParse(parseCommentedJson(await files.read(path))).data?.compilerOptions;
    for (const [alias, targets] of Object.entries(options?.paths ?? {})) {
      for (const written of targets) {
        const target = posix.join(posix.dirname(path), options?.baseUrl ?? ".", written);
        const [before = "", after] = target.split("*");
        const direct = { name: alias.replace(/\/?\*$/, ""), folder: folderAround(`${before}/`, folders) ?? "" };
        // `@shop/*` may stand for `packages/*/src`.
        const inside =
          after === undefined ? [] : folders.filter((folder) => folder.startsWith(before) && folder !== before);
        const starred = inside.map((folder) => ({ name: alias.replace("*", folder.slice(before.length, -1)), folder }));
        aliases.push(
          ...[direct, ...starred].filter(
            ({ name, folder }) => name && folder && folder !== folderAround(path, folders),
          ),
        );
      }
    }
  }
  return aliases;
}

/** A plain word such as "api" counts only in an import. A name with a slash counts in any string. */
function importPattern(names: readonly string[]): string {
  const anyOf = (some: string[]): string => some.map(escaped).join("|") || "\\$\\^";
  const plain = anyOf(names.filter((name) => !name.includes("/")));
  const scoped = anyOf(names.filter((name) => name.includes("/")));
  return `(from|import|require|resolve|[mM]ock|Actual|extends)[ (":]*["'\`](${plain})["'\`/]|["'\`](${scoped})["'\`/]`;
}

/** For each project's folder, the folders of those that its files import, whatever its manifest says. */
export async function findUndeclared(
  files: Files,
  folders: readonly string[],
  packages: readonly ImportName[],
): Promise<Map<string, Set<string>>> {
  const names = [...packages, ...(await readAliases(files, folders))].sort((a, b) => b.name.length - a.name.length);
  const imports = importPattern([...new Set(names.map(({ name }) => name))]);
  // A path into a project passes through the name of its folder.
  const lastParts = new Set(folders.filter(Boolean).map((folder) => escaped(posix.basename(folder))));
  const pattern = `${imports}|\\./([^ "']*/)?(${[...lastParts].join("|")})([^A-Za-z0-9_.-]|$)`;

  const edges = new Map<string, Set<string>>();
  const importsIn = new RegExp(imports, "g");
  for (const { path, text } of await linesMatching(files, pattern)) {
    if (LOCKFILE.test(path)) continue;
    const owner = folderAround(path, folders) ?? "";
    const used = cached(edges, owner, () => new Set<string>());
    for (const [, , plain, scoped] of text.matchAll(importsIn)) {
      for (const { folder } of names.filter(({ name }) => name === (plain ?? scoped))) used.add(folder);
    }
    for (const relative of text.match(RELATIVE_PATH) ?? []) {
      // A path starts at its file, or at the folder in which the project's commands run.
      const targets = [posix.dirname(path), owner].map((start) =>
        folderAround(`${posix.join(start, relative)}/`, folders),
      );
      // A file of the root affects every project anyway.
      for (const target of targets) if (target) used.add(target);
    }
  }
  return edges;
}
