import { cachedRecently } from "../../util/collections.ts";
import { type Git, GitError } from "./git.ts";

/** Base, head and each fix share most of their files, so small ones that were just read are kept. */
const KEPT = { blobs: 200, bytes: 32 * 1024 };

/** Reads blobs by id. Those asked for in the same turn of the event loop share one git process. */
export class Blobs {
  private batch: { ids: Set<string>; contents: Promise<Map<string, Buffer>> } | undefined;
  private readonly recent = new Map<string, Buffer>();

  constructor(private readonly git: Git) {}

  async read(id: string): Promise<Buffer> {
    const known = this.recent.get(id);
    if (known) return known;
    if (!this.batch) {
      const ids = new Set<string>();
      const contents = new Promise(setImmediate).then(() => {
        this.batch = undefined;
        return this.fetch([...ids]);
      });
      this.batch = { ids, contents };
    }
    this.batch.ids.add(id);
    const content = (await this.batch.contents).get(id);
    if (!content)
      throw new GitError(`The object ${id} is missing from the repository.`, "Run `git fetch` or `git fsck`.");
    // Copied, since a slice would keep its whole batch alive.
    if (content.length <= KEPT.bytes) cachedRecently(this.recent, KEPT.blobs, id, () => Buffer.from(content));
    return content;
  }

  write(content: Buffer): Promise<string> {
    return this.git.text(["hash-object", "-w", "--no-filters", "--stdin"], { input: content });
  }

  private async fetch(ids: string[]): Promise<Map<string, Buffer>> {
    const output = await this.git.bytes(["cat-file", "--batch"], { input: `${ids.join("\n")}\n` });
    const contents = new Map<string, Buffer>();
    let offset = 0;
    for (const id of ids) {
      const headerEnd = output.indexOf(10, offset);
      const size = Number(output.toString("latin1", offset, headerEnd).split(" ")[2]);
      offset = headerEnd + 1;
      if (Number.isNaN(size)) continue;
      contents.set(id, output.subarray(offset, offset + size));
      offset += size + 1;
    }
    return contents;
  }
}
