import { z } from "zod";
import { ConfigError, readYaml, textOf, type UserFile } from "../../core/config/yaml-file.ts";
import type { Tier } from "../../platform/model/agent.ts";
import { wordsOf } from "./words.ts";

const filled = z.string().trim().min(1);
const phrases = z.array(
  z
    .string()
    .max(100)
    .refine((phrase) => wordsOf(phrase).length > 0 && !/[\\|*+?^[\]{}]/.test(phrase), {
      error: "expected plain words, not a pattern",
    }),
);
const globs = z.array(z.string().regex(/[^!/\s]/, { error: "expected a path pattern" }));

const joinsSchema = z
  .strictObject({
    always: z.boolean(),
    paths: globs,
    pathWords: phrases,
    content: phrases,
    intent: phrases,
    definesTools: z.boolean(),
    minCodeLines: z.int().min(1),
    within: globs,
    kinds: z.array(z.enum(["code", "test", "config", "prose", "generated"])).min(1),
    needs: z.enum(["standards", "learnings", "remarks", "intent", "agent-tools", "neighbours", "tests"]),
  })
  .partial();

const frontMatterSchema = z
  .strictObject({
    description: filled,
    family: filled,
    tier: z.enum(["cheap", "standard", "strong"]),
    categories: z.array(filled).min(1),
    risky: z.boolean(),
    checklist: z.boolean(),
    section: filled,
    enabled: z.boolean(),
    joins: joinsSchema,
  })
  .partial();

export type Joins = z.infer<typeof joinsSchema>;
export type FrontMatter = z.infer<typeof frontMatterSchema>;

export interface Persona {
  name: string;
  description: string;
  /** Personas of one family stay together when they share reviewers. */
  family: string;
  tier: Tier;
  categories: string[];
  instructions: string;
  /** Of the instructions. */
  hash: string;
  /** Who last changed it. */
  source: "built-in" | "organisation" | "repository";
  /** Title of the report section that its residual_risks go to. */
  section?: string;
  /** Under `depth: auto` it gets a reviewer of its own if the evidence for it is strong. */
  risky: boolean;
  /** It is no reviewer of its own. It is part of the correctness pass. */
  checklist: boolean;
  joins: Joins;
  /** The path patterns in `joins`, if the repository itself wrote them. */
  ownPatterns?: string[];
}

/** Either part may be missing. */
export function parsePersonaFile(file: UserFile): { settings: FrontMatter; text: string } {
  const lines = textOf(file).split("\n");
  const isRule = (line = ""): boolean => line.trimEnd() === "---";
  const start = lines.findIndex((line) => line.trim() !== "");
  if (!isRule(lines[start])) return { settings: {}, text: lines.join("\n").trim() };
  const end = lines.findIndex((line, index) => index > start && isRule(line));
  if (end === -1)
    throw new ConfigError(`${file.name}:${start + 1}: the front matter never ends.`, "Close it with a line of ---.");
  // YAML accepts the opening rule, and keeping it keeps the line numbers true.
  const settings = readYaml(file.name, lines.slice(0, end).join("\n"), frontMatterSchema);
  const body = lines.slice(end + 1).join("\n");
  return { settings, text: body.trim() };
}
