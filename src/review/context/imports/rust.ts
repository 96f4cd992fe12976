import { posix } from "node:path";
import { ALL, type Binding, foldersAbove, type ImportRules, type Layout } from "./binding.ts";

const USE = /^[ \t]*(?:pub(?:\([\w ]+\))? )?use ([^;]+);/gm;
const MOD = /^[ \t]*(?:pub(?:\([\w ]+\))? )?mod (\w+);/gm;
const QUALIFIER = /\b((?:crate|super)(?:::\w+)*)::\w+\(/g;

export const rust: ImportRules = {
  files: /\.rs$/,
  async bindings(path, text, layout) {
    const used = [...text.matchAll(USE)].flatMap(([, tree = ""]) => flattened(tree));
    const declared = [...text.matchAll(MOD)].map(([, name]) => `self::${name}`);
    const bindings: Binding[] = [];
    for (const entry of [...used, ...declared]) {
      const [written = "", alias] = entry.split(" as ");
      const binding = await bindingFor(written.replace(/::self$/, ""), path, layout);
      bindings.push({ ...binding, local: alias ?? binding.local });
    }
    for (const [, written = ""] of text.matchAll(QUALIFIER))
      bindings.push({ ...(await bindingFor(written, path, layout)), local: written.replaceAll("::", ".") });
    return bindings;
  },
};

/** `a::{b, c::d}` is `a::b` and `a::c::d`. */
function flattened(tree: string): string[] {
  const prefixes = [""];
  const entries: string[] = [];
  for (const [, piece = "", end] of tree.matchAll(/([^{},]*)([{},]|$)/g)) {
    const entry = prefixes.at(-1) + piece.trim();
    if (end === "{") prefixes.push(entry);
    else if (piece.trim()) entries.push(entry);
    if (end === "}") prefixes.pop();
  }
  return entries;
}

async function bindingFor(written: string, from: string, layout: Layout): Promise<Binding> {
  const segments = written.split("::");
  const local = segments.at(-1) ?? "";
  const module = await resolve(segments, from, layout);
  if (module.length > 0) return { local, name: ALL, files: module };
  return { local, name: local, files: await resolve(segments.slice(0, -1), from, layout) };
}

async function resolve([first = "", ...rest]: string[], from: string, layout: Layout): Promise<string[]> {
  const own = from.replace(/(?:(?:^|\/)(?:mod|lib|main))?\.rs$/, "");
  const rootFiles = (folder: string): string[] => ["lib.rs", "main.rs"].map((name) => posix.join(folder, name));
  const crate = foldersAbove(from).find((folder) => layout.firstOf(rootFiles(folder)).length > 0) ?? ".";
  const starts = new Map([
    ["crate", crate],
    ["self", own],
    ["super", posix.dirname(own)],
  ]);
  const start = starts.get(first) ?? (await crateNamed(first, layout)) ?? posix.join(own, first);
  const module = posix.join(start, ...rest.map((segment) => (segment === "super" ? ".." : segment)));
  return layout.firstOf([`${module}.rs`, posix.join(module, "mod.rs"), ...rootFiles(module)]);
}

async function crateNamed(name: string, layout: Layout): Promise<string | undefined> {
  for (const manifest of layout.endingIn("Cargo.toml")) {
    const [, declared] = /^name *= *"([^"]+)"/m.exec(await layout.read(manifest)) ?? [];
    if (declared?.replaceAll("-", "_") === name) return posix.join(posix.dirname(manifest), "src");
  }
  return undefined;
}
