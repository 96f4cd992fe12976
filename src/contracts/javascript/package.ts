import { posix } from "node:path";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { texts } from "../files.ts";

export const isCode = (path: string): boolean => /\.([cm]?[jt]s|[jt]sx)$/.test(path);
export const isTyped = (path: string): boolean => /\.([cm]?ts|tsx)$/.test(path);
export const isInstalled = (path: string): boolean => /(^|\/)node_modules\//.test(path);

/** How a package is loaded, which chooses among the conditions of its exports. */
export type Mode = "import" | "require";

const text = z.string().optional().catch(undefined);
const manifestSchema = z.object({
  name: text,
  main: text,
  module: text,
  types: text,
  typings: text,
  exports: z.unknown().optional(),
});
type Manifest = z.infer<typeof manifestSchema>;

const EXTENSIONS = [".ts", ".tsx", ".mts", ".cts", ".d.ts", ".d.mts", ".d.cts", ".js", ".jsx", ".mjs", ".cjs"];
const BUILT = /^(dist|lib|build|out|esm?|cjs|types)(\/(esm?|cjs|mjs|commonjs|types|src|lib))*\//;
const SOURCE_FOLDERS = ["src", "source", "lib", "."];
const NOT_SHIPPED = /(^|\/)(\.[^/]+|tests?|__\w+__|fixtures?|examples?)\/|\.(test|spec|config|stories)\.\w+$/;
const stemOf = (path: string): string => path.replace(/(\.d)?\.([cm]?[jt]s|[jt]sx)$/, "");
const STANDARD_CONDITION = /^(types|node|default|import|require)$/;

/** The targets of an export, in order. With a mode, only those that Node could choose for it. */
function leaves(value: unknown, mode?: Mode): string[] {
  if (typeof value !== "object" || value === null) return typeof value === "string" ? [value] : [];
  const entries = Object.entries(value);
  const isConditional = mode && entries.some(([key]) => STANDARD_CONDITION.test(key));
  const otherMode = mode === "import" ? "require" : "import";
  const chosen = entries.filter(([key]) => !isConditional || (STANDARD_CONDITION.test(key) && key !== otherMode));
  const found = chosen.flatMap(([, inner]) => leaves(inner, mode));
  // Declarations alone do not make a package loadable in this mode.
  return isConditional && otherMode in value && chosen.every(([key]) => key === "types") ? [] : found;
}

function starIn(pattern: string, value: string): string | undefined {
  const [head = "", tail] = pattern.split("*");
  if (tail === undefined || !value.startsWith(head) || !value.endsWith(tail)) return undefined;
  return value.slice(head.length, value.length - tail.length) || undefined;
}

/** One package.json, and the files that each way of importing it leads to. A subpath is "." or starts with "./". */
export class Package {
  readonly map: Record<string, unknown> | undefined;
  /** From its tsconfig.json, relative to its folder. */
  build: { outDir?: string; rootDir?: string } = {};

  constructor(
    readonly name: string,
    readonly folder: string,
    private readonly manifest: Manifest,
    private readonly paths: ReadonlySet<string>,
  ) {
    const { exports } = manifest;
    const hasSubpaths = Object.keys(exports ?? {}).some((key) => key.startsWith("."));
    if (exports) this.map = hasSubpaths ? (exports as Record<string, unknown>) : { ".": exports };
  }

  /** The file that an import of `path` from typed or untyped code finds. */
  find(path: string, typed: boolean): string | undefined {
    const extensions = typed ? EXTENSIONS : EXTENSIONS.toReversed();
    const stems = [stemOf(path), posix.join(path, "index")];
    const candidates = stems.flatMap((stem) => extensions.map((extension) => stem + extension));
    return (typed ? [...candidates, path] : [path, ...candidates]).find((file) => this.paths.has(file));
  }

  /** What the manifest names for a subpath. Empty if it cannot be loaded. */
  targets(subpath: string, mode?: Mode): string[] {
    const { map, manifest } = this;
    const types = subpath === "." ? leaves([manifest.types, manifest.typings]) : [];
    if (!map) {
      const named = [...types, ...leaves([mode === "require" ? undefined : manifest.module, manifest.main])];
      return subpath !== "." ? [subpath] : manifest.main ? named : [...named, "index.js"];
    }
    const [pattern] = Object.keys(map)
      .filter((key) => starIn(key, subpath))
      .sort((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length);
    const star = (pattern && starIn(pattern, subpath)) ?? "";
    const found =
      subpath in map
        ? leaves(map[subpath], mode)
        : leaves(map[pattern ?? ""], mode).map((target) => target.replaceAll("*", star));
    return found.length > 0 ? [...found, ...types] : [];
  }

  /** The files behind a subpath. Where the build is not committed, they are its sources. */
  files(subpath: string, mode?: Mode): string[] {
    const found = this.targets(subpath, mode).flatMap((target) => {
      for (const guess of this.sourcesOf(posix.normalize(target), subpath)) {
        const files = [true, false].flatMap((typed) => this.find(posix.join(this.folder, guess), typed) ?? []);
        if (files.length > 0) return files;
      }
      return [];
    });
    return [...new Set(found)];
  }

  private sourcesOf(path: string, subpath: string): string[] {
    const { outDir, rootDir } = this.build;
    const configured = outDir && path.startsWith(`${outDir}/`) ? path.slice(outDir.length + 1) : undefined;
    if (!configured && !BUILT.test(`${path}/`) && subpath !== ".") return [path];
    const inner = `${path}/`.replace(BUILT, "").slice(0, -1);
    // A bundle such as dist/name.esm.js is built from the index.
    const names = [...(configured ? [configured] : []), inner, subpath === "." ? "index" : subpath];
    const folders = [...(rootDir ? [rootDir] : []), ...SOURCE_FOLDERS];
    return [path, ...names.flatMap((name) => folders.map((folder) => posix.join(folder, name)))];
  }

  /** The subpaths that the manifest lists by name. */
  listed(): string[] {
    return this.map ? Object.keys(this.map).filter((key) => !key.includes("*")) : ["."];
  }

  /** The spellings by which a wildcard or a deep import reaches a file. */
  subpathsTo(file: string): string[] {
    const path = file.slice(this.folder.length);
    if (NOT_SHIPPED.test(path)) return [];
    const builtAs = (target: string): string[] => {
      const built = BUILT.exec(posix.normalize(target))?.[0];
      const isCommitted = this.find(posix.join(this.folder, target), false);
      return built && !isCommitted && path.startsWith("src/") ? [built + path.slice(4)] : [];
    };
    const spellings = (name: string): string[] =>
      isCode(name) ? ["", ".js", ".mjs", ".cjs"].map((extension) => stemOf(name) + extension) : [];
    if (!this.map) {
      if (this.files(".").length === 0) return [];
      return [...new Set([...this.targets(".").flatMap(builtAs), path])]
        .flatMap((name) => [...(stemOf(name).endsWith("/index") ? [posix.dirname(name)] : []), ...spellings(name)])
        .map((name) => `./${name}`);
    }
    const subpaths = Object.entries(this.map).flatMap(([key, value]) =>
      leaves(value).flatMap((target) =>
        [path, ...builtAs(target)]
          .flatMap((name) => [...spellings(name), name])
          .flatMap((name) => starIn(posix.normalize(target), name) ?? [])
          .map((star) => key.replace("*", star)),
      ),
    );
    return [...new Set(subpaths)];
  }
}

/** By name. `unreadable` lists the manifests that are not valid. */
export async function readPackages(files: Files, rootName: string | undefined) {
  const paths = new Set(files.paths.filter((path) => !isInstalled(path)));
  const manifests = [...paths]
    .filter((path) => posix.basename(path) === "package.json" && !/(^|\/)(tests?|__\w+__|fixtures?)\//.test(path))
    .sort((a, b) => a.length - b.length);
  const packages = new Map<string, Package>();
  const unreadable: string[] = [];
  for await (const [path, json] of texts(files, manifests)) {
    try {
      const manifest = manifestSchema.parse(JSON.parse(json.trimStart()));
      const folder = path.slice(0, -"package.json".length);
      const name = manifest.name ?? (folder ? undefined : rootName);
      if (name && !packages.has(name)) packages.set(name, new Package(name, folder, manifest, paths));
    } catch {
      unreadable.push(path);
    }
  }
  if (rootName && !paths.has("package.json") && !packages.has(rootName))
    packages.set(rootName, new Package(rootName, "", {}, paths));
  return { packages, unreadable };
}
