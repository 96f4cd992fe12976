import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { digest } from "../../util/assets.ts";

/** The commits that came whole from one address. Git cannot tell, since a killed fetch leaves a commit without its files. */
export class Fetched {
  private readonly directory: string;

  constructor(
    gitDir: string,
    private readonly url: string,
  ) {
    this.directory = join(gitDir, "fetched");
  }

  has(commit: string): boolean {
    return existsSync(this.markOf(commit));
  }

  async add(commits: readonly string[]): Promise<void> {
    await mkdir(this.directory, { recursive: true });
    await Promise.all(commits.map((commit) => writeFile(this.markOf(commit), "")));
  }

  private markOf(commit: string): string {
    return join(this.directory, digest(this.url, commit));
  }
}
