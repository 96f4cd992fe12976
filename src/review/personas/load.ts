import { readdirSync, readFileSync } from "node:fs";
import { ConfigError, type UserFile } from "../../core/config/yaml-file.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { assetPath, digest, prompt } from "../../util/assets.ts";
import { editDistance, nearest } from "../../util/nearest.ts";
import { compareText } from "../../util/phrases.ts";
import { type FrontMatter, type Persona, parsePersonaFile } from "./persona.ts";

const FOLDER = ".github/bugteam/personas/";
const NAME = /^[a-z0-9][a-z0-9_-]{0,49}$/;

interface Draft {
  settings: FrontMatter;
  text: string;
  source: Persona["source"];
  ownPatterns?: string[];
}

/** The personas that are switched on: correctness, then the rest by name. */
export async function loadPersonas(trees: { trusted: Tree; organisation?: Tree | undefined }): Promise<Persona[]> {
  const drafts = builtIn("personas");
  const layers = [
    ["organisation", trees.organisation],
    ["repository", trees.trusted],
  ] as const;
  for (const [source, tree] of layers) {
    if (!tree) continue;
    for (const [name, file] of await filesIn(tree, source)) {
      const { settings, text } = parsePersonaFile(file);
      const previous = drafts.get(name);
      if (!previous && !text) refuseOrphan(name, file, settings, [...drafts.keys()]);
      else
        drafts.set(name, {
          settings: { ...previous?.settings, ...settings },
          text: text || previous?.text || "",
          source,
          ...(source === "repository" && { ownPatterns: patternsIn(settings) }),
        });
    }
  }
  return finish(drafts);
}

export function patternsIn({ joins }: Pick<FrontMatter, "joins">): string[] {
  return [...(joins?.paths ?? []), ...(joins?.within ?? [])];
}

export function loadLenses(): Persona[] {
  return finish(builtIn("lenses")).map((lens) => ({ ...lens, tier: "cheap" }));
}

function builtIn(folder: string): Map<string, Draft> {
  const drafts = new Map<string, Draft>();
  for (const entry of readdirSync(assetPath("prompts", folder)).filter((name) => name.endsWith(".md"))) {
    const path = assetPath("prompts", folder, entry);
    drafts.set(entry.slice(0, -3), {
      ...parsePersonaFile({ name: path, bytes: readFileSync(path) }),
      source: "built-in",
    });
  }
  return drafts;
}

async function filesIn(tree: Tree, source: Persona["source"]): Promise<Map<string, UserFile>> {
  const files = new Map<string, UserFile>();
  for (const path of tree.paths.filter((newFinding) => newFinding.startsWith(FOLDER))) {
    const entry = path.slice(FOLDER.length).toLowerCase();
    if (entry.includes("/") || !entry.endsWith(".md") || entry === "readme.md") continue;
    const name = entry.slice(0, -3);
    const shown = source === "organisation" ? `the organisation's ${path}` : path;
    if (!NAME.test(name))
      throw new ConfigError(`${shown}: "${name}" cannot name a persona.`, "Use up to 50 letters, digits, - and _.");
    if (files.has(name)) throw new ConfigError(`${shown}: two files define "${name}".`, "Remove one of them.");
    const bytes = await tree.bytes(path);
    if (!bytes)
      throw new ConfigError(`${shown} is a link, or is too large.`, "Put the persona's text in the file itself.");
    files.set(name, { name: shown, bytes });
  }
  return files;
}

/** A local run sees no organisation, so switching off an unknown persona is an error only if it looks like a typo. */
function refuseOrphan(name: string, file: UserFile, settings: FrontMatter, known: string[]): void {
  const closest = nearest(name, known) ?? "";
  if (settings.enabled === false && editDistance(name, closest) > 2) return;
  throw new ConfigError(
    `${file.name} has no instructions, and there is no persona "${name}" to take them from.`,
    `Write them, or rename the file; the nearest persona is "${closest}".`,
  );
}

function finish(drafts: Map<string, Draft>): Persona[] {
  const personas: Persona[] = [];
  for (const [name, { settings, text, source, ownPatterns }] of drafts) {
    const { enabled, section, description = name, tier = "standard", risky = false, checklist = false } = settings;
    if (enabled === false) continue;
    const opening = prompt(checklist ? "material/checklist" : "material/opening", { name });
    const instructions = text.startsWith(opening) ? text : `${opening}\n\n${text}`;
    personas.push({
      name,
      description,
      family: settings.family ?? name,
      tier,
      categories: settings.categories ?? [name],
      instructions,
      hash: digest(instructions),
      source,
      ...(section && { section }),
      risky,
      checklist,
      joins: settings.joins ?? { always: true },
      ...(ownPatterns && { ownPatterns }),
    });
  }
  const rank = ({ name }: Persona): number => Number(name !== "correctness");
  return personas.sort((a, b) => rank(a) - rank(b) || compareText(a.name, b.name));
}
