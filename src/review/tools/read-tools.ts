import { posix } from "node:path";
import { z } from "zod";
import { isFixture } from "../../gate/test-files.ts";
import type { Change } from "../../platform/git/change.ts";
import type { SearchHit, Tree } from "../../platform/git/tree.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { batches } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { pathMatcher } from "../../util/globs.ts";
import { clip } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import type { Masker } from "../../util/secrets/masker.ts";
import { type Installation, installedPackage, type Readable } from "./installed.ts";

const MAX_LINES = 600;
const MAX_LINE_LENGTH = 500;
const MAX_ENTRIES = 200;
const MAX_CONTEXT_LINES = 10;
const PATHS_PER_SEARCH = 1000;

export function defineTool<Input>(
  name: string,
  input: z.ZodType<Input>,
  run: (input: Input) => Promise<string>,
): AgentTool {
  return { name, description: prompt(`tools/${name}`), input, run };
}

/** A path as a model wrote it, in the form git uses. */
export function treePath(written: string): string {
  if (FOREIGN_PATH.test(written)) throw new Error(`${written} is in another repository, which can only be read.`);
  const path = posix.normalize(written).replace(/\/$/, "");
  const escapes =
    path.startsWith("/") || path.split("/").some((part) => part === ".." || part.toLowerCase() === ".git");
  if (escapes || path.includes("\0")) throw new Error(`${written} is outside the repository.`);
  return path === "." ? "" : path;
}

export async function readableText(tree: Readable, path: string): Promise<string> {
  if (!tree.entry(path)) throw new Error(`There is no file ${path}.`);
  const isSample = credentialKind(path) === "env" && isFixture(path);
  if (credentialKind(path) && !isSample) throw new Error(`${path} may hold credentials and is withheld.`);
  const text = await tree.read(path);
  if (text === undefined)
    throw new Error(`${path} is not a text file: it is binary, a link, a submodule or too large.`);
  return text;
}

function numbered(lines: readonly string[], firstLine: number): string {
  return lines.map((line, index) => `${firstLine + index} | ${clip(line, MAX_LINE_LENGTH)}`).join("\n");
}

function listing(entries: string[], offset = 0, total = entries.length, shown = entries.length): string {
  if (total === 0) return "Nothing found.";
  if (offset >= total) throw new Error(`There are only ${total} results, so offset ${offset} is past the end.`);
  const end = offset + shown;
  return asData(entries.join("\n")) + (end < total ? `\n${total - end} more; ask again with offset ${end}.` : "");
}

/** The files that a folder, file, bare name or glob stands for. None is an error, lest it be read as "no callers". */
function filesAt({ paths }: Readable, scope: string): readonly string[] {
  if (!scope) return paths;
  const exact = paths.filter((path) => path === scope || path.startsWith(`${scope}/`));
  const found = exact.length > 0 ? exact : paths.filter(pathMatcher([scope]));
  if (found.length === 0) throw new Error(`No file matches ${scope}. Name a folder above it, or leave the path null.`);
  return found;
}

async function search(tree: Readable, pattern: string, scope: string): Promise<{ hits: SearchHit[]; warning: string }> {
  const caveats = new Set<string>();
  const warn = (caveat: string): void => void caveats.add(`${caveat}\n`);
  const hits: SearchHit[] = [];
  for (const paths of scope ? batches(filesAt(tree, scope), PATHS_PER_SEARCH) : [[]]) {
    hits.push(...(await tree.search(pattern, paths, warn)).filter(({ path }) => !credentialKind(path)));
  }
  return { hits, warning: [...caveats].join("") };
}

/** With lines around them, the hits of a file stand under one heading, and no line is shown twice. */
async function hitTexts(tree: Readable, hits: readonly SearchHit[], prefix: string, around: number): Promise<string[]> {
  const texts: string[] = [];
  for (const [index, { path, line, text }] of hits.entries()) {
    // Git gives the bytes, and only the whole file tells their encoding.
    const lines = around > 0 || /[^\t -~\r]/.test(text) ? splitLines((await tree.read(path)) ?? "") : [];
    const previous = hits[index - 1];
    const first = Math.max(1, line - around, previous?.path === path ? previous.line + around + 1 : 1);
    if (around === 0) {
      texts.push(`${prefix}${path}:${line}: ${clip((lines[line - 1] ?? text).trim(), 200)}`.trimEnd());
      continue;
    }
    const continues = previous?.path === path && first === previous.line + around + 1;
    if (!continues) texts.push(previous?.path === path ? "…" : `${prefix}${path}`);
    texts.push(numbered(lines.slice(first - 1, line + around), first));
  }
  return texts.filter(Boolean);
}

const wholeNumber = (value: number | null, most = Number.POSITIVE_INFINITY): number =>
  Math.min(most, Math.max(0, Math.floor(value ?? 0)));

/** The files of another repository, by name. */
export type RelatedFiles = (name: string) => Promise<Tree | undefined>;
const FOREIGN_PATH = /^@([\w.-]+(?:\/[\w.-]+)?):(.*)$/s;

/** What can be read besides the files under review. */
export interface Sources {
  relatedFiles?: RelatedFiles;
  change?: Change;
  installed?: Installation;
}

/** No secret that a tool comes across reaches the model. */
export function maskedTools(tools: readonly AgentTool[], masker: Masker): AgentTool[] {
  return tools.map((tool) => ({
    ...tool,
    async run(input) {
      const output = await tool.run(input);
      await masker.learn(output);
      return masker.mask(output);
    },
  }));
}

/** `current` is asked on every call, so that a fixer sees its own edits. */
export function readTools(
  current: () => Tree | Promise<Tree>,
  { relatedFiles, change, installed }: Sources,
): AgentTool[] {
  const resolve = async (
    written: string | null,
    isBase = false,
  ): Promise<{ tree: Readable; path: string; prefix: string }> => {
    const [, name, path = ""] = FOREIGN_PATH.exec(written ?? "") ?? [];
    if (!name) return { ...(await own(treePath(written ?? ""), isBase)), prefix: "" };
    const tree = await relatedFiles?.(name);
    if (!tree) throw new Error(`There is no repository @${name} to read.`);
    return { tree, path: treePath(path), prefix: `@${name}:` };
  };
  const own = async (path: string, isBase: boolean): Promise<{ tree: Readable; path: string }> => {
    const oldPath = change?.files.find((file) => file.path === path)?.oldPath ?? path;
    if (isBase && change) return { tree: await change.repository.tree(change.mergeBase), path: oldPath };
    const tree = await current();
    return { tree: (installed && (await installedPackage(path, installed, tree))) ?? tree, path };
  };
  const line = z.number().nullable();
  const base = z.preprocess((value) => value ?? null, z.boolean().nullable());
  const amount = z.preprocess((value) => value ?? null, line);
  return [
    defineTool("read_file", z.object({ path: z.string(), start_line: line, end_line: line, base }), async (input) => {
      const { tree, path } = await resolve(input.path, input.base ?? false);
      const lines = splitLines(await readableText(tree, path));
      const first = Math.max(1, Math.floor(input.start_line ?? 1));
      if (first > lines.length + 1) throw new Error(`${path} has only ${lines.length} lines.`);
      const last = Math.min(lines.length, input.end_line ?? lines.length, first + MAX_LINES - 1);
      return `Lines ${first} to ${last} of ${lines.length}:\n${asData(numbered(lines.slice(first - 1, last), first))}`;
    }),
    defineTool(
      "search",
      z.object({ pattern: z.string(), path: z.string().nullable(), context_lines: amount, offset: amount }),
      async (input) => {
        const { tree, path, prefix } = await resolve(input.path);
        const { hits, warning } = await search(tree, input.pattern, path);
        const [offset, around] = [wholeNumber(input.offset), wholeNumber(input.context_lines, MAX_CONTEXT_LINES)];
        const page = hits.slice(offset, offset + Math.ceil(MAX_ENTRIES / (2 * around + 1)));
        return warning + listing(await hitTexts(tree, page, prefix, around), offset, hits.length, page.length);
      },
    ),
    defineTool("list_files", z.object({ path: z.string().nullable(), offset: amount }), async (input) => {
      const { tree, path, prefix } = await resolve(input.path);
      const [found, offset] = [filesAt(tree, path), wholeNumber(input.offset)];
      return listing(
        found.slice(offset, offset + MAX_ENTRIES).map((file) => prefix + file),
        offset,
        found.length,
      );
    }),
  ];
}
