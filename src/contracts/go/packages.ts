import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import type { SourceLocation } from "../contract.ts";
import { texts } from "../files.ts";
import { children, lineOf, withTree } from "../syntax.ts";
import { type Declaration, declarationsOf, importsOf, named, type Type } from "./declarations.ts";

export interface GoPackage {
  name: string;
  origin: SourceLocation;
  declarations: Declaration[];
  /** A file that does not parse. */
  unreadable?: string;
}

const isGo = (path: string): boolean => path.endsWith(".go") && !/(^|\/)(vendor|testdata)\//.test(path);
const NAMED = /<([^<>\s]+)>/g;
const MAX_DEPTH = 6;

/** The files of each import path. A folder outside any module goes by its own path. */
export async function filesByPackage(files: Files): Promise<Map<string, string[]>> {
  const modules: { folder: string; path: string }[] = [];
  for await (const [file, text] of texts(
    files,
    files.paths.filter((path) => posix.basename(path) === "go.mod"),
  )) {
    const path = /^\s*module\s+"?([^\s"]+)/m.exec(text)?.[1];
    if (path) modules.push({ folder: file.slice(0, -"go.mod".length), path });
  }
  modules.sort((a, b) => b.folder.length - a.folder.length);
  const packages = new Map<string, string[]>();
  for (const file of files.paths.filter(isGo)) {
    const { folder = "", path = "." } = modules.find(({ folder }) => file.startsWith(folder)) ?? {};
    append(packages, posix.join(path, posix.dirname(file.slice(folder.length))), file);
  }
  return packages;
}

/** Go's types across some packages, as far as their declarations tell. */
export class Universe {
  readonly packages = new Map<string, GoPackage>();
  private readonly declared = new Map<Type, Declaration>();
  private readonly methods = new Map<Type, Declaration[]>();

  constructor(private readonly outer?: Universe) {}

  packageName = (path: string): string | undefined => this.packages.get(path)?.name ?? this.outer?.packageName(path);

  async read(files: Files, path: string, paths: readonly string[]): Promise<void> {
    for await (const [file, text] of texts(files, paths)) {
      if (/^\/\/go:build ignore\b/m.test(text)) continue;
      await withTree("go", `${text}\n`, (root) => {
        const [name] = children(children(root).find(({ type }) => type === "package_clause"));
        const found = this.packages.get(path) ?? {
          name: name?.text ?? "",
          origin: { file, line: name ? lineOf(name) : 1 },
          declarations: [],
        };
        if (root.hasError && root.descendantsOfType("ERROR").length > 0) found.unreadable = file;
        found.declarations.push(...declarationsOf(root, { file, path, imports: importsOf(root, this.packageName) }));
        this.packages.set(path, found);
      });
    }
    const all = this.packages.get(path)?.declarations ?? [];
    // Files for several systems can declare one name. The first speaks for all.
    for (const one of all.toReversed()) if (!one.receiver) this.declared.set(named(path, one.name), one);
    for (const one of all) if (one.receiver) append(this.methods, this.expand(named(path, one.receiver)), one);
  }

  find(name: Type): Declaration | undefined {
    return this.declared.get(name) ?? this.outer?.find(name);
  }

  /** The type with every alias replaced. */
  expand(type: Type, depth = 0): Type {
    return type.replace(NAMED, (name) => {
      const found = this.find(name);
      return found?.sort === "alias" && depth < MAX_DEPTH ? this.expand(found.type, depth + 1) : name;
    });
  }

  /** The named type that a value or a pointer has, without type arguments. */
  baseOf(type: Type): Type | undefined {
    return /^\*?(<[^<>]+>)(?:\[.*\])?$/.exec(this.expand(type))?.[1];
  }

  /** The declaration that gives a named type its shape. */
  shapeOf(name: Type, depth = 0): Declaration | undefined {
    const found = this.find(name);
    const next = found && !found.type.startsWith("*") && depth < MAX_DEPTH ? this.baseOf(found.type) : undefined;
    return (next && this.shapeOf(next, depth + 1)) || found;
  }

  /** Fields and methods, with those that embedded types bring. `isOpen` if one of those types is not known. */
  membersOf(type: Type, depth = 0): { members: Map<string, Declaration>; isOpen: boolean } {
    const base = this.baseOf(type) ?? "";
    const shape = this.shapeOf(base);
    const own = [...(shape?.members ?? []), ...(this.methods.get(base) ?? this.outer?.methods.get(base) ?? [])];
    const members = new Map<string, Declaration>();
    let isOpen = !shape || (!shape.members && this.baseOf(shape.type) !== undefined);
    for (const embedded of depth < MAX_DEPTH ? own.filter(({ isEmbedded }) => isEmbedded) : []) {
      const inner = this.membersOf(embedded.type, depth + 1);
      isOpen ||= inner.isOpen;
      for (const [name, member] of inner.members)
        if (!members.has(name))
          members.set(name, embedded.type.startsWith("*") ? { ...member, needsPointer: false } : member);
    }
    for (const member of own)
      if (!member.isEmbedded || shape?.type.startsWith("struct")) members.set(member.name, member);
    return { members, isOpen };
  }
}

export const namesIn = (type: Type): Type[] => type.match(NAMED) ?? [];
export const nameOf = (type: Type): string => /([^.]+)>$/.exec(type)?.[1] ?? type;
/** As people write it. */
export const shown = (type: Type): string => type.replace(/<(?:[^<>\s]*\/)?([^<>\s]+)>/g, "$1");
