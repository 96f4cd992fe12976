import { readFileSync, realpathSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import ts from "typescript-api";
import { cached } from "../../util/collections.ts";
import { escaped } from "../../util/regexp.ts";
import type { SourceFiles } from "../contract.ts";
import { texts } from "../files.ts";
import { isCode, isInstalled, isTyped, type Package, readPackages } from "./package.ts";
import { isComponent, plainCommonJs, scriptsOf, typedRequires } from "./rewrite.ts";

const SETTINGS = /(^|\/)(package|[jt]sconfig[^/]*)\.json$/;

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** A repository's code as the compiler sees it: in memory under `root`, with its installed packages read from disk. */
export class Sources implements ts.ModuleResolutionHost {
  /** By full name. A component's scripts are at its name with .ts added. */
  readonly texts = new Map<string, string>();
  private readonly folders = new Set<string>();
  private readonly options = new Map<string, ts.CompilerOptions | undefined>();
  private readonly disk: string | undefined;

  private constructor(
    readonly root: string,
    readonly packages: ReadonlyMap<string, Package>,
    readonly unreadable: readonly string[],
    installedIn: string | undefined,
  ) {
    this.disk = installedIn && orNothing(() => realpathSync(installedIn));
  }

  static async load(root: string, files: SourceFiles, packageName?: string): Promise<Sources> {
    const { packages, unreadable } = await readPackages(files, packageName);
    const sources = new Sources(root, packages, unreadable, files.installedIn);
    const paths = files.paths.filter(
      (path) => !isInstalled(path) && (isCode(path) || isComponent(path) || SETTINGS.test(path)),
    );
    for await (const [path, text] of texts(files, paths)) {
      if (isComponent(path)) sources.add(`${path}.ts`, scriptsOf(text));
      else
        sources.add(
          path,
          isTyped(path) && text.includes("require(") ? typedRequires(plainCommonJs(text, () => "")) : text,
        );
    }
    const prepared = new Set<string>();
    const prepare = (file: string | undefined): string | undefined => {
      const text = file && sources.texts.get(file);
      if (!file || !text || prepared.has(file) || isTyped(file) || !/require\(|exports/.test(text)) return text;
      prepared.add(file);
      const beside = (from: string): string | undefined =>
        ["", ".js", "/index.js"].map((end) => posix.join(file, "..", from + end)).find((one) => sources.texts.has(one));
      sources.texts.set(
        file,
        plainCommonJs(text, (from) => prepare(beside(from))),
      );
      return sources.texts.get(file);
    };
    for (const file of sources.texts.keys()) if (isCode(file)) prepare(file);
    for (const owner of packages.values()) {
      const folder = posix.join(root, owner.folder);
      const { outDir, rootDir } = sources.optionsAt(posix.join(folder, "package.json")) ?? {};
      owner.build = {
        outDir: outDir && posix.relative(folder, outDir),
        rootDir: rootDir && posix.relative(folder, rootDir),
      };
    }
    return sources;
  }

  /** Where a manifest installs a package under another name, spells its imports with the package's own. */
  withoutAliases(): this {
    const manifests = [...this.texts].filter(([file]) => file.endsWith("/package.json"));
    for (const [manifest, json] of manifests) {
      for (const [, alias = "", name] of json.matchAll(/"([^"]+)"\s*:\s*"npm:(@?[^@"]+)/g)) {
        const imported = new RegExp(String.raw`((?:from|import|require)\s*\(?\s*["'])${escaped(alias)}(?=["'/])`, "g");
        for (const [file, text] of this.texts)
          if (isCode(file) && file.startsWith(`${posix.dirname(manifest)}/`))
            this.texts.set(file, text.replace(imported, `$1${name}`));
      }
    }
    return this;
  }

  private add(path: string, text: string): void {
    const file = `${this.root}/${path}`;
    this.texts.set(file, text);
    for (let folder = posix.dirname(file); !this.folders.has(folder); folder = posix.dirname(folder))
      this.folders.add(folder);
  }

  holds(file: string): boolean {
    return file.startsWith(`${this.root}/`);
  }

  /** The path in the repository. */
  pathOf(file: string): string {
    return file.slice(this.root.length + 1).replace(/(?<=\.(?:vue|svelte))\.ts$/, "");
  }

  /** Those of the nearest tsconfig.json or jsconfig.json above a file. */
  optionsAt(file: string): ts.CompilerOptions | undefined {
    const folder = posix.dirname(file);
    if (!this.holds(file)) return undefined;
    return cached(this.options, folder, () => {
      const own = ["tsconfig.json", "jsconfig.json"]
        .map((name) => `${folder}/${name}`)
        .find((one) => this.texts.has(one));
      return own ? this.readOptions(own) : this.optionsAt(folder);
    });
  }

  private readOptions(file: string, depth = 0): ts.CompilerOptions | undefined {
    const parsed = ts.getParsedCommandLineOfConfigFile(file, undefined, {
      fileExists: this.fileExists,
      readFile: this.readFile,
      readDirectory: () => [],
      useCaseSensitiveFileNames: true,
      getCurrentDirectory: () => this.root,
      onUnRecoverableConfigFileDiagnostic: () => {},
    });
    // A tsconfig.json that only lists others keeps its settings in them.
    const listed = parsed?.projectReferences?.find(
      ({ path }) => this.texts.has(path) && posix.dirname(path) === posix.dirname(file),
    );
    return { ...(listed && depth === 0 ? this.readOptions(listed.path, 1) : {}), ...parsed?.options };
  }

  private onDisk(file: string): string | undefined {
    const isInstalledHere = this.disk && this.holds(file) && /\/node_modules(\/|$)/.test(file);
    return isInstalledHere ? join(this.disk, file.slice(this.root.length)) : undefined;
  }

  private entryAt(file: string) {
    const path = this.onDisk(file);
    return path === undefined ? undefined : orNothing(() => statSync(path, { throwIfNoEntry: false }));
  }

  readonly fileExists = (file: string): boolean => this.texts.has(file) || this.entryAt(file)?.isFile() === true;

  readonly directoryExists = (folder: string): boolean =>
    this.folders.has(folder.replace(/(?<=.)\/$/, "")) || this.entryAt(folder)?.isDirectory() === true;

  readonly readFile = (file: string): string | undefined => {
    const path = this.onDisk(file);
    return this.texts.get(file) ?? (path && orNothing(() => readFileSync(path, "utf8")));
  };

  /** pnpm keeps a package's own dependencies beside its real folder. */
  readonly realpath = (file: string): string => {
    const path = this.onDisk(file);
    const real = path && orNothing(() => realpathSync(path));
    return this.disk && real?.startsWith(`${this.disk}/`) ? this.root + real.slice(this.disk.length) : file;
  };
}
