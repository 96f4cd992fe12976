import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Git, GitError, gitComplaint } from "./git.ts";

/** Reads that come this close together share a fetch. */
const GATHER_MS = 5;

/** The remote of a partial clone. Left to itself, git would ask it for each missing file in a fetch of its own. */
export class Promisor {
  private readonly missing = new Set<string>();
  private next: { ids: Set<string>; done: Promise<void> } | undefined;
  private last: Promise<unknown> = Promise.resolve();

  private constructor(private readonly git: Git) {}

  /** Undefined unless the repository is a partial clone. */
  static of(git: Git, commonDir: string): Promisor | undefined {
    try {
      const isPartial = readdirSync(join(commonDir, "objects/pack")).some((name) => name.endsWith(".promisor"));
      return isPartial ? new Promisor(git) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Learns which files of a tree are not here. */
  async survey(tree: string): Promise<void> {
    const listed = await this.git.text(["rev-list", "--objects", "--no-object-names", "--missing=print", tree]);
    for (const line of listed.split("\n")) {
      if (line.startsWith("?")) this.missing.add(line.slice(1));
      else this.missing.delete(line);
    }
  }

  lacks(id: string): boolean {
    return this.missing.has(id);
  }

  async fetch(ids: readonly string[]): Promise<void> {
    const wanted = ids.filter((id) => this.lacks(id));
    if (wanted.length === 0) return;
    if (!this.next) {
      const batch = new Set<string>();
      const done = Promise.all([this.last, sleep(GATHER_MS)]).then(() => {
        this.next = undefined;
        return this.fetchNow([...batch].filter((id) => this.lacks(id)));
      });
      this.next = { ids: batch, done };
      this.last = done.catch(() => {});
    }
    for (const id of wanted) this.next.ids.add(id);
    await this.next.done;
  }

  private async fetchNow(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return;
    const settings = await this.git.optional([
      "config",
      "--get-regexp",
      "^(remote\\..*\\.promisor|extensions\\.partialclone)$",
    ]);
    const [, remote, named] =
      /^remote\.(.+)\.promisor true$|^extensions\.partialclone (.+)$/m.exec(settings ?? "") ?? [];
    const flags = ["--no-tags", "--no-write-fetch-head", "--recurse-submodules=no", "--filter=blob:none", "--stdin"];
    const result = await this.git.attempt(
      ["-c", "fetch.negotiationAlgorithm=noop", "fetch", ...flags, "--", remote ?? named ?? "origin"],
      { input: `${ids.join("\n")}\n` },
    );
    if (!result.ok)
      throw new GitError(
        `This partial clone lacks files, and cannot fetch them: ${gitComplaint(result)}`,
        "Check that its remote can be reached.",
      );
    for (const id of ids) this.missing.delete(id);
  }
}
