import { posix } from "node:path";
import type { Tree } from "../../../platform/git/tree.ts";
import { groupBy } from "../../../util/collections.ts";

/** As a binding's `local`, every name of the files. As its `name`, the module itself. */
export const ALL = "*";

/** A name that an import brings in. `files` is empty for a module from outside the repository. */
export interface Binding {
  local: string;
  name: string;
  files: readonly string[];
}

/** How the files of one language name each other. */
export interface ImportRules {
  files: RegExp;
  bindings(path: string, text: string, layout: Layout): Binding[] | Promise<Binding[]>;
  /** Files with the same key see each other with no import. */
  packageOf?(path: string): string;
  /** Whether a method can be called with no `this`. */
  hasImplicitThis?: boolean;
}

/** Finds a repository's files by their names. */
export class Layout {
  private readonly byName: Map<string, string[]>;
  private readonly byFolder: Map<string, string[]>;

  constructor(private readonly tree: Tree) {
    this.byName = groupBy(tree.paths, (path) => posix.basename(path));
    this.byFolder = groupBy(tree.paths, (path) => posix.dirname(path));
  }

  /** Empty for a file that a partial clone would have to fetch. */
  async read(path: string): Promise<string> {
    const isPresent = (this.tree.entry(path)?.size ?? -1) >= 0;
    return (isPresent && (await this.tree.read(path))) || "";
  }

  /** The first of the candidates that exists, as a list. */
  firstOf(candidates: readonly string[]): string[] {
    return candidates.filter((path) => this.tree.entry(path)).slice(0, 1);
  }

  endingIn(tail: string): string[] {
    return (this.byName.get(posix.basename(tail)) ?? []).filter((path) => `/${path}`.endsWith(`/${tail}`));
  }

  inFolder(folder: string): string[] {
    return this.byFolder.get(folder) ?? [];
  }

  inFoldersEndingIn(tail: string): string[] {
    const folders = [...this.byFolder.keys()].filter((folder) => `/${folder}`.endsWith(`/${tail}`));
    return folders.flatMap((folder) => this.inFolder(folder));
  }
}

/** A file's folder, and each one above it. */
export function foldersAbove(path: string): string[] {
  const folder = posix.dirname(path);
  return folder === "." || folder === path ? ["."] : [folder, ...foldersAbove(folder)];
}

/** The bindings of a list such as `a, b as c`. */
export function listedBindings(list: string, files: readonly string[]): Binding[] {
  const entries = list
    .replace(/(?:\/\/|#).*/g, "")
    .matchAll(/(?:type\s+)?([\w$]+|\*)(?:(?:\s+as\s+|\s*:\s*)([\w$]+))?/g);
  return [...entries].map(([, name = "", local = name]) => ({ local, name: name === "default" ? local : name, files }));
}
