import { randomUUID } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";

const KEPT_MS = 14 * 24 * 3600 * 1000;

/** Models' answers, a file each. It only saves money, so a cache that cannot be used is no error. */
export class AnswerCache {
  private ready: Promise<void> | undefined;

  constructor(private readonly directory: string) {}

  async read(key: string): Promise<unknown> {
    try {
      return JSON.parse(await readFile(join(this.directory, `${key}.json`), "utf8"));
    } catch {
      return undefined;
    }
  }

  async write(key: string, answer: unknown): Promise<void> {
    const draft = join(this.directory, `${randomUUID()}.draft`);
    this.ready ??= this.prepare();
    await this.ready
      .then(() => writeFile(draft, JSON.stringify(answer), { mode: 0o600 }))
      .then(() => rename(draft, join(this.directory, `${key}.json`)))
      .catch(() => {});
  }

  private async prepare(): Promise<void> {
    await mkdir(this.directory, { recursive: true });
    const paths = (await readdir(this.directory)).map((name) => join(this.directory, name));
    await Promise.allSettled(paths.map(async (path) => (await stat(path)).mtimeMs < Date.now() - KEPT_MS && rm(path)));
  }
}
