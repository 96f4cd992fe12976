import { posix } from "node:path";
import { ALL, type Binding, foldersAbove, type ImportRules, type Layout, listedBindings } from "./binding.ts";

const FROM_IMPORT = /^[ \t]*from ([\w.]+) import (\([^)]*\)|(?:.*\\\n)*.*)/gm;
const IMPORT = /^[ \t]*import ([\w., ]+)/gm;

export const python: ImportRules = {
  files: /\.pyi?$/,
  bindings(path, text, layout) {
    const bindings: Binding[] = [];
    for (const [, module = "", list = ""] of text.matchAll(FROM_IMPORT)) {
      for (const binding of listedBindings(list, resolve(module, path, layout))) {
        const submodule = resolve(module.replace(/\b$/, ".") + binding.name, path, layout);
        bindings.push(submodule.length > 0 ? { ...binding, name: ALL, files: submodule } : binding);
      }
    }
    for (const [, list = ""] of text.matchAll(IMPORT)) {
      for (const [, module = "", local = module] of list.matchAll(/([\w.]+)(?: as (\w+))?/g))
        bindings.push({ local, name: ALL, files: resolve(module, path, layout) });
    }
    return bindings;
  },
};

function resolve(module: string, from: string, layout: Layout): string[] {
  const dots = module.length - module.replace(/^\.+/, "").length;
  const stem = module.slice(dots).replaceAll(".", "/");
  const tails = [`${stem}.py`, posix.join(stem, "__init__.py")];
  const under = (folder: string): string[] => tails.map((tail) => posix.join(folder, tail));
  if (dots > 0) return layout.firstOf(under(foldersAbove(from)[dots - 1] ?? "."));

  // Inside a package, `import json` does not mean the json.py beside it.
  const isRoot = (folder: string): boolean => layout.firstOf([posix.join(folder, "__init__.py")]).length === 0;
  const roots = foldersAbove(from).filter((folder) => folder === "." || isRoot(folder));
  const near = layout.firstOf(roots.flatMap((root) => [...under(root), ...under(posix.join(root, "src"))]));
  if (near.length > 0 || !stem.includes("/")) return near;
  const elsewhere = tails.flatMap((tail) => layout.endingIn(tail));
  return elsewhere.length === 1 ? elsewhere : [];
}
