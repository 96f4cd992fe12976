import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedUnlessFailed } from "../../util/collections.ts";
import { temporaryFolder } from "../../util/environment.ts";
import { type AnswerLength, GitBatch, oneLineEach } from "./batch.ts";
import { type Git, GitError } from "./git.ts";
import type { Promisor } from "./promisor.ts";

export const FOLDER_MODE = "40000";
export const SUBMODULE_MODE = "160000";

/** One row of a git tree. `name` holds its bytes as Latin-1, since they need not be UTF-8. */
export interface FolderEntry {
  mode: string;
  id: string;
  name: string;
}

/** Base, head and each fix share most of their folders. */
const FOLDERS_KEPT = 50_000;
const HEADER = /^([0-9a-f]+) \w+ (\d+)\n/;

function headerOf(answer: Buffer): { id: string; size: number; length: number } | undefined {
  const [header, id, size] = HEADER.exec(answer.toString("latin1", 0, 120)) ?? [];
  return header && id ? { id, size: Number(size), length: header.length } : undefined;
}

const headerAndContent: AnswerLength = (output) => {
  const header = headerOf(output);
  return header ? header.length + header.size + 1 : oneLineEach(output);
};

/** Reads and writes a repository's objects through a few git processes that stay open. */
export class ObjectStore {
  private readonly contents: GitBatch;
  private readonly headers: GitBatch;
  private readonly blobWriter: GitBatch;
  private readonly folderWriter: GitBatch;
  private readonly folders = new Map<string, Promise<FolderEntry[]>>();

  constructor(
    private readonly git: Git,
    readonly promisor?: Promisor,
  ) {
    this.contents = new GitBatch(git, ["cat-file", "--batch"], headerAndContent);
    this.headers = new GitBatch(git, ["cat-file", "--batch-check"]);
    this.blobWriter = new GitBatch(git, ["hash-object", "-w", "--no-filters", "--stdin-paths"]);
    // Without --missing, mktree would not see objects that were written after it started.
    this.folderWriter = new GitBatch(git, ["mktree", "--batch", "--missing", "-z"]);
  }

  /** `name` is an id or a plain ref, and may end in `^{commit}` or `^{tree}`. Undefined if there is no such object. */
  async find(name: string): Promise<{ id: string; size: number } | undefined> {
    // A line end would be a second question, and every later answer would go to the wrong one.
    return name.includes("\n") ? undefined : headerOf(await this.headers.ask(`${name}\n`));
  }

  async read(id: string): Promise<Buffer> {
    if (this.promisor) await this.promisor.fetch([id]);
    const answer = await this.contents.ask(`${id}\n`);
    const header = headerOf(answer);
    if (!header) throw missingObject(id);
    return answer.subarray(header.length, -1);
  }

  async writeBlob(content: Buffer): Promise<string> {
    const path = join(temporaryFolder(this.git.env), `bugteam-blob-${randomUUID()}`);
    await writeFile(path, content, { mode: 0o600 });
    try {
      return (await this.blobWriter.ask(`${path}\n`)).toString().trimEnd();
    } finally {
      await rm(path, { force: true });
    }
  }

  readFolder(id: string): Promise<FolderEntry[]> {
    return cachedUnlessFailed(this.folders, FOLDERS_KEPT, id, async () =>
      parseFolder(await this.read(id), id.length / 2),
    );
  }

  /** The tree without the files that a partial clone lacks. */
  async presentPartOf(tree: string): Promise<string> {
    const entries = (await this.readFolder(tree)).filter(({ id }) => !this.promisor?.lacks(id));
    const kept = entries.map(async (entry) =>
      entry.mode === FOLDER_MODE ? { ...entry, id: await this.presentPartOf(entry.id) } : entry,
    );
    return this.writeFolder(await Promise.all(kept));
  }

  async writeFolder(entries: readonly FolderEntry[]): Promise<string> {
    const rows = entries.map(({ mode, id, name }) => `${mode} ${typeOf(mode)} ${id}\t${name}\0`);
    return (await this.folderWriter.ask(Buffer.from(`${rows.join("")}\0`, "latin1"))).toString().trimEnd();
  }
}

export function missingObject(id: string): GitError {
  return new GitError(`The object ${id} is missing from the repository.`, "Run `git fetch` or `git fsck`.");
}

function typeOf(mode: string): string {
  if (mode === FOLDER_MODE) return "tree";
  return mode === SUBMODULE_MODE ? "commit" : "blob";
}

function parseFolder(content: Buffer, idBytes: number): FolderEntry[] {
  const entries: FolderEntry[] = [];
  for (let start = 0; start < content.length; ) {
    const space = content.indexOf(32, start);
    const end = content.indexOf(0, space);
    if (space === -1 || end === -1) throw new GitError("A tree in the repository is damaged.", "Run `git fsck`.");
    const mode = canonicalMode(Number.parseInt(content.toString("latin1", start, space), 8));
    start = end + 1 + idBytes;
    entries.push({
      mode,
      id: content.toString("hex", end + 1, start),
      name: content.toString("latin1", space + 1, end),
    });
  }
  return entries;
}

/** Old trees hold modes such as 100664 and 040000, which git reads as the usual ones. */
function canonicalMode(mode: number): string {
  const type = mode & 0o170000;
  if (type !== 0o100000) return type.toString(8);
  return mode & 0o100 ? "100755" : "100644";
}
