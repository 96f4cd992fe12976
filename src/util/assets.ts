import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { BugteamError } from "./errors.ts";

/** This file is in src/util/, or bundled into the flat dist/. */
const PACKAGE_ROOT = fileURLToPath(new URL(import.meta.url.endsWith(".ts") ? "../.." : "..", import.meta.url));

/** A file shipped with Bugteam. */
export function assetPath(...segments: string[]): string {
  const path = join(PACKAGE_ROOT, ...segments);
  if (!existsSync(path)) throw new BugteamError(`${path} is missing from this installation.`, "Install Bugteam again.");
  return path;
}

const templates = new Map<string, string>();

function template(name: string): string {
  const text = templates.get(name) ?? readFileSync(assetPath("prompts", `${name}.md`), "utf8").trim();
  templates.set(name, text);
  return text;
}

/** Fills prompts/NAME.md in one pass, so that a value holding `{{…}}` stays as it is. */
export function prompt(name: string, values: Record<string, string | number> = {}): string {
  return template(name).replace(/\{\{(\w+)\}\}/g, (_, key: string) => {
    if (!(key in values)) throw new Error(`prompts/${name}.md needs a value for "${key}"`);
    return String(values[key]);
  });
}

/** The hash of each built-in prompt that this process has used. */
export function loadedPrompts(): Record<string, string> {
  return Object.fromEntries([...templates.keys()].sort().map((name) => [name, digest(template(name))]));
}

export function digest(...parts: string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 16);
}
