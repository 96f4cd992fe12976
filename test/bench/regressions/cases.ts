import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { z } from "zod";

const hintsSchema = z.object({
  /** Parts of the names of the tests that decide. By default those decide that the maintainers' fix made pass. */
  deciding: z.array(z.string()).min(1).optional(),
  /** Takes only what the fix changed in `fixTests`, for files that cannot load on the culprit as a whole. */
  lift: z.boolean().optional(),
  /** For a file of `fixTests` that had another path on the culprit: that path. */
  formerPaths: z.record(z.string(), z.string()).optional(),
  /** Data that the later tests read, and that the culprit lacks. */
  fixtures: z.array(z.string()).optional(),
});

const caseSchema = hintsSchema.extend({
  repo: z.string().regex(/^[\w.-]+\/[\w.-]+$/),
  culprit: z.string(),
  fix: z.string(),
  kind: z.string(),
  fixTests: z.array(z.string()).min(1),
});

export type Case = z.infer<typeof caseSchema> & { name: string };

export const pathOnCulprit = ({ formerPaths }: Case, path: string) => formerPaths?.[path] ?? path;

const readJson = (file: string | URL): unknown => JSON.parse(readFileSync(file, "utf8"));

/** The cases in `file`, and then the project's own. A repository's later cases have their culprit in their name. */
export function readCases(file: string): Case[] {
  const hints = z.record(z.string(), hintsSchema).parse(readJson(new URL("hints.json", import.meta.url)));
  const all = [file, new URL("more.json", import.meta.url)].flatMap((one) => z.array(caseSchema).parse(readJson(one)));
  return all.map((one) => {
    const isFirst = all.find(({ repo }) => basename(repo) === basename(one.repo)) === one;
    const name = isFirst ? basename(one.repo) : `${basename(one.repo)}-${one.culprit.slice(0, 7)}`;
    return { ...hints[one.fix], ...one, name };
  });
}
