import { existsSync } from "node:fs";
import { cp, lstat, mkdir, readdir, realpath, rename } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { removeFolder } from "../../platform/git/worktree.ts";

/** An `opaque` path is too large to copy, or is in use by a server, so it is left as it is. */
type Made = { kind: "folder" } | { kind: "opaque" } | { kind: "file"; stamp: string; copy: string };
type Found = { kind: "folder" } | { kind: "opaque" } | { kind: "packages" } | { kind: "file"; stamp: string };

/** What one set-up or one build made, by path, with each folder before its content. */
export type Layer = Map<string, Made>;

const INSTALLED_PACKAGES =
  /(?:^|\/)(?:node_modules|\.?venv|vendor|\.bundle|\.tox|\.nox|\.yarn(?:\/(?:cache|unplugged))?)$/;
/** These tools check their own inputs, and are slow without their caches. */
const CACHES = /(?:^|\/)(?:\.(?:turbo|nx|gradle|eslintcache|(?:pytest|mypy|ruff)_cache)|__pycache__)$/;
const COMPILER_FOLDERS: Record<string, RegExp> = {
  target: /^(?:Cargo\.toml|pom\.xml)$/,
  build: /^(?:build|settings)\.gradle(?:\.kts)?$/,
  obj: /\.[cf]sproj$/,
  bin: /\.[cf]sproj$/,
};
const MAX_COPIED_FILES = 10_000;

/**
 * The files in a worktree that its tree does not hold. What set-up and builds make is copied aside, so that each run
 * of tests can start from exactly those files. In each method, `listed` is what git lists as untracked or ignored.
 */
export class MadeFiles {
  private copies = 0;

  constructor(
    private readonly root: string,
    private readonly store: string,
  ) {}

  /** What is new or changed since `known`. Files that a running server may hold are not copied. */
  async record(listed: readonly string[], known: Layer, isInUse = false): Promise<Layer> {
    const layer: Layer = new Map();
    for (const [path, found] of await this.scan(listed, known)) {
      if (found.kind === "packages" || isSame(found, known.get(path))) continue;
      if (isInUse) layer.set(path, { kind: "opaque" });
      else if (found.kind === "file") layer.set(path, { ...found, copy: await this.copyAside(path) });
      else layer.set(path, found);
    }
    return layer;
  }

  /** Removes what is not `wanted`, and puts back what is missing or changed. Installed packages and caches stay. */
  async restore(listed: readonly string[], wanted: Layer): Promise<void> {
    const found = await this.scan(listed, wanted);
    const parents = new Set([...wanted.keys()].flatMap(foldersAround));
    for (const [path, entry] of found) {
      const isNeeded = entry.kind === "packages" || (entry.kind !== "file" && parents.has(path));
      if (!isNeeded && !isSame(entry, wanted.get(path))) await removeFolder(join(this.root, path));
    }
    for (const [path, made] of wanted) {
      if (!isSame(found.get(path), made)) await this.putBack(path, made);
    }
  }

  /** Moves installed packages and opaque paths out of the worktree. Gives the function that moves them back. */
  async moveAside(listed: readonly string[], layer: Layer): Promise<() => Promise<void>> {
    const moved = new Map<string, string>();
    for (const [path, { kind }] of await this.scan(listed, layer)) {
      if (kind !== "packages" && kind !== "opaque") continue;
      const place = await this.nextPlace();
      await rename(join(this.root, path), place);
      moved.set(path, place);
    }
    return async () => {
      for (const [path, place] of moved) {
        if (await this.clearWay(path)) await rename(place, join(this.root, path));
      }
    };
  }

  private async scan(listed: readonly string[], known: Layer): Promise<Map<string, Found>> {
    const all = new Map<string, Found>();
    for (const top of listed.map((path) => path.replace(/\/$/, ""))) {
      const found = new Map<string, Found>();
      await this.walk(top, known, found);
      if (found.size > MAX_COPIED_FILES) all.set(top, { kind: "opaque" });
      else for (const [path, entry] of found) all.set(path, entry);
    }
    return all;
  }

  private async walk(path: string, known: Layer, found: Map<string, Found>): Promise<void> {
    if (found.size > MAX_COPIED_FILES || (await this.isCache(path))) return;
    const entry = await lstat(join(this.root, path), { bigint: true }).catch(() => undefined);
    if (!entry) return;
    if (INSTALLED_PACKAGES.test(path)) found.set(path, { kind: "packages" });
    else if (known.get(path)?.kind === "opaque") found.set(path, { kind: "opaque" });
    else if (entry.isFile() || entry.isSymbolicLink()) found.set(path, { kind: "file", stamp: stampOf(entry) });
    else if (entry.isDirectory()) {
      found.set(path, { kind: "folder" });
      const names = await readdir(join(this.root, path)).catch(() => []);
      for (const name of names) await this.walk(`${path}/${name}`, known, found);
    }
  }

  private async isCache(path: string): Promise<boolean> {
    const name = posix.basename(path);
    if (!Object.hasOwn(COMPILER_FOLDERS, name)) return CACHES.test(path);
    const beside = await readdir(dirname(join(this.root, path))).catch(() => []);
    return beside.some((other) => COMPILER_FOLDERS[name]?.test(other));
  }

  private async nextPlace(): Promise<string> {
    await mkdir(this.store, { recursive: true });
    this.copies += 1;
    return join(this.store, String(this.copies));
  }

  private async copyAside(path: string): Promise<string> {
    const copy = await this.nextPlace();
    await cp(join(this.root, path), copy, { verbatimSymlinks: true, preserveTimestamps: true });
    return copy;
  }

  private async putBack(path: string, made: Made): Promise<void> {
    const target = join(this.root, path);
    // A folder that git does not list holds tracked files.
    if (made.kind === "opaque" || (made.kind === "folder" && existsSync(target))) return;
    if (!(await this.clearWay(path))) return;
    if (made.kind === "folder") return mkdir(target);
    await cp(made.copy, target, { verbatimSymlinks: true, preserveTimestamps: true });
    made.stamp = stampOf(await lstat(target, { bigint: true }));
  }

  /** Makes room at a path. False if a link in the worktree would lead that path elsewhere. */
  private async clearWay(path: string): Promise<boolean> {
    for (const folder of foldersAround(path)) {
      const place = join(this.root, folder);
      await mkdir(place).catch(() => {});
      const isFolder = (await lstat(place).catch(() => undefined))?.isDirectory();
      if (!isFolder || (await realpath(place)) !== place) return false;
    }
    await removeFolder(join(this.root, path));
    return true;
  }
}

function stampOf({ ino, size, ctimeNs }: { ino: bigint; size: bigint; ctimeNs: bigint }): string {
  return `${ino} ${size} ${ctimeNs}`;
}

function isSame(found: Found | undefined, made: Made | undefined): boolean {
  if (found?.kind === "file" && made?.kind === "file") return found.stamp === made.stamp;
  return found !== undefined && found.kind === made?.kind;
}

/** Outermost first. */
function foldersAround(path: string): string[] {
  const steps = path.split("/").slice(0, -1);
  return steps.map((_, index) => steps.slice(0, index + 1).join("/"));
}
