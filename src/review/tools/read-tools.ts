import { posix } from "node:path";
import { z } from "zod";
import { isFixture } from "../../gate/test-files.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { prompt } from "../../util/assets.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { pathMatcher } from "../../util/globs.ts";
import { clip } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";

const MAX_LINES = 600;
const MAX_LINE_LENGTH = 500;
const MAX_ENTRIES = 200;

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

export async function readableText(tree: Tree, path: string): Promise<string> {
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

function listing(entries: string[]): string {
  if (entries.length === 0) return "Nothing found.";
  const rest =
    entries.length > MAX_ENTRIES ? `\n${entries.length - MAX_ENTRIES} more not shown; narrow the request.` : "";
  return asData(entries.slice(0, MAX_ENTRIES).join("\n")) + rest;
}

function within(written: string | null): (path: string) => boolean {
  const scope = treePath(written ?? "");
  if (!scope) return () => true;
  const matches = pathMatcher([scope]);
  return (path) => path === scope || path.startsWith(`${scope}/`) || matches(path);
}

/** The files of another repository, by name. */
export type RelatedFiles = (name: string) => Promise<Tree | undefined>;
const FOREIGN_PATH = /^@([\w.-]+(?:\/[\w.-]+)?):(.*)$/s;

/** `current` is asked on every call, so that a fixer sees its own edits. */
export function readTools(current: () => Tree | Promise<Tree>, relatedFiles?: RelatedFiles): AgentTool[] {
  const resolve = async (written: string | null): Promise<{ tree: Tree; path: string; prefix: string }> => {
    const [, name, path = ""] = FOREIGN_PATH.exec(written ?? "") ?? [];
    if (!name) return { tree: await current(), path: treePath(written ?? ""), prefix: "" };
    const tree = await relatedFiles?.(name);
    if (!tree) throw new Error(`There is no repository @${name} to read.`);
    return { tree, path: treePath(path), prefix: `@${name}:` };
  };
  const line = z.number().nullable();
  return [
    defineTool("read_file", z.object({ path: z.string(), start_line: line, end_line: line }), async (input) => {
      const { tree, path } = await resolve(input.path);
      const lines = splitLines(await readableText(tree, path));
      const first = Math.max(1, Math.floor(input.start_line ?? 1));
      const last = Math.min(lines.length, input.end_line ?? lines.length, first + MAX_LINES - 1);
      return `Lines ${first} to ${last} of ${lines.length}:\n${asData(numbered(lines.slice(first - 1, last), first))}`;
    }),
    defineTool("search", z.object({ pattern: z.string(), path: z.string().nullable() }), async ({ pattern, path }) => {
      const { tree, path: scope, prefix } = await resolve(path);
      const hits = await tree.search(pattern, scope || undefined);
      const shown = hits.filter((hit) => !credentialKind(hit.path));
      return listing(shown.map((hit) => `${prefix}${hit.path}:${hit.line}: ${clip(hit.text.trim(), 200)}`));
    }),
    defineTool("list_files", z.object({ path: z.string().nullable() }), async (input) => {
      const { tree, path, prefix } = await resolve(input.path);
      return listing(tree.paths.filter(within(path)).map((found) => prefix + found));
    }),
  ];
}
