import { mkdir, readdir, rm, stat, utimes } from "node:fs/promises";
import { join } from "node:path";
import { Repository } from "../platform/git/repository.ts";
import { lockDirectory } from "../platform/shell/lock.ts";
import type { Environment } from "../util/environment.ts";

interface Clone {
  users: number;
  bytes: number;
  usedAt: number;
  /** Its present state on disk: opened, or being removed. */
  ready?: Promise<Repository>;
  removing?: Promise<void>;
}

/** Nothing repacks a clone, so one with this many files is made anew. */
const MAX_FILES = 5000;
const KEY = /^(\d+)-(\d+)$/;

/** Bare clones, kept between jobs. Beyond the limit, the least recently used that no job holds are removed. */
export class Clones {
  private readonly clones = new Map<string, Clone>();

  private constructor(
    private readonly directory: string,
    private readonly env: Environment,
    private readonly maxBytes: number,
    readonly close: () => Promise<void>,
  ) {}

  /** Workers that share a data directory each take a folder of their own. */
  static async open(dataDirectory: string, env: Environment, maxBytes: number): Promise<Clones> {
    for (let slot = 0; ; slot++) {
      const directory = join(dataDirectory, "clones", String(slot));
      const unlock = await lockDirectory(directory);
      if (!unlock) continue;
      const clones = new Clones(directory, env, maxBytes, unlock);
      for (const key of (await readdir(directory)).filter((name) => KEY.test(name))) {
        const path = join(directory, key);
        // A fetch that was killed can leave a commit without its files, and git would believe it has them.
        if (await stat(join(path, "in-use")).catch(() => undefined))
          await rm(path, { recursive: true, force: true, maxRetries: 5 });
        else
          clones.clones.set(key, { users: 0, bytes: (await measure(path)).bytes, usedAt: (await stat(path)).mtimeMs });
      }
      return clones;
    }
  }

  async lend<T>(
    installation: number,
    repositoryId: number,
    use: (repository: Repository, path: string) => Promise<T>,
  ): Promise<T> {
    const key = `${installation}-${repositoryId}`;
    const path = join(this.directory, key);
    const clone = this.clones.get(key) ?? { users: 0, bytes: 0, usedAt: 0 };
    this.clones.set(key, clone);
    clone.users++;
    try {
      clone.ready ??= this.prepare(path, clone);
      return await use(await clone.ready, path);
    } finally {
      const { bytes, files } = await measure(path);
      Object.assign(clone, { bytes: files > MAX_FILES ? this.maxBytes + 1 : bytes, usedAt: Date.now() });
      if (--clone.users === 0) {
        clone.ready = undefined;
        clone.removing = rm(join(path, "in-use"), { recursive: true, force: true });
        await clone.removing;
      }
      await this.evict();
    }
  }

  /** Removes the clones that `isGone` picks. */
  async drop(isGone: (installation: number, repositoryId: number) => boolean): Promise<void> {
    for (const [key, clone] of this.clones) {
      const [installation = 0, repositoryId = 0] = key.split("-").map(Number);
      if (clone.users === 0 && isGone(installation, repositoryId)) await this.remove(key, clone);
    }
  }

  private async prepare(path: string, clone: Clone): Promise<Repository> {
    await clone.removing;
    await mkdir(join(path, "in-use"), { recursive: true });
    await utimes(path, new Date(), new Date());
    return Repository.bare(path, this.env, { isLasting: true });
  }

  private async evict(): Promise<void> {
    const isOversized = (clone: Clone): number => Number(clone.bytes > this.maxBytes);
    const candidates = [...this.clones].sort(([, a], [, b]) => isOversized(b) - isOversized(a) || a.usedAt - b.usedAt);
    let total = candidates.reduce((sum, [, { bytes }]) => sum + bytes, 0);
    for (const [key, clone] of candidates) {
      if (total <= this.maxBytes) return;
      if (clone.users > 0) continue;
      total -= clone.bytes;
      await this.remove(key, clone);
    }
  }

  private async remove(key: string, clone: Clone): Promise<void> {
    const path = join(this.directory, key);
    clone.bytes = 0;
    // Marked first, so that a kill halfway leaves nothing that passes for a clone.
    clone.removing = Promise.resolve(clone.removing)
      .then(() => mkdir(join(path, "in-use"), { recursive: true }))
      .then(() => rm(join(path, "objects"), { recursive: true, force: true, maxRetries: 5 }))
      .then(() => rm(path, { recursive: true, force: true, maxRetries: 5 }));
    await clone.removing;
    if (clone.users === 0 && clone.bytes === 0) this.clones.delete(key);
  }
}

async function measure(path: string): Promise<{ bytes: number; files: number }> {
  const names = await readdir(path, { recursive: true }).catch(() => []);
  const sizes = await Promise.all(
    names.map((name) =>
      stat(join(path, name)).then(
        ({ blocks }) => blocks * 512,
        () => 0,
      ),
    ),
  );
  return { bytes: sizes.reduce((sum, size) => sum + size, 0), files: names.length };
}
