import type { Refusal } from "../../core/report/schema.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import type { Repository } from "../../platform/git/repository.ts";
import { FILE_MODE, type Tree } from "../../platform/git/tree.ts";
import { readableText, treePath } from "../../review/tools/read-tools.ts";
import { rewrite, withUnixEnds } from "../../util/rewrite.ts";
import type { Guard } from "./guards/index.ts";

/** A model's edits, kept as a git tree. They never touch the disk, so no path or link can carry them elsewhere. */
export class Draft {
  tree: string;
  refusals: Refusal[] = [];

  constructor(
    private readonly repository: Repository,
    private readonly start: string,
    private readonly guard: Guard,
  ) {
    this.tree = start;
  }

  reset(): void {
    this.tree = this.start;
    this.refusals = [];
  }

  files(): Promise<Tree> {
    return this.repository.tree(this.tree);
  }

  async replace(written: string, oldText: string, newText: string): Promise<void> {
    const path = treePath(written);
    // Models are shown lines without their ends, and write Unix ones.
    const text = withUnixEnds(await readableText(await this.files(), path));
    const parts = oldText ? text.split(withUnixEnds(oldText)) : [];
    if (parts.length < 2) throw new Error(`old_text is not in ${path}. Read the file and copy the text exactly.`);
    if (parts.length > 2)
      throw new Error(`old_text occurs ${parts.length - 1} times in ${path}. Include more around it.`);
    await this.store(path, parts.join(newText));
  }

  async write(written: string, content: string): Promise<void> {
    const path = treePath(written);
    const files = await this.files();
    if (files.entry(path)) return readableText(files, path).then(() => this.store(path, content));
    const obstacle = files.paths.find((other) => path.startsWith(`${other}/`) || other.startsWith(`${path}/`));
    if (!path || obstacle) throw new Error(`${written} cannot be a file: ${obstacle ?? "the root"} is in the way.`);
    return this.store(path, content);
  }

  async delete(written: string): Promise<void> {
    const path = treePath(written);
    if (!(await this.files()).entry(path)) throw new Error(`There is no file ${path}.`);
    await this.requireAllowed(path, undefined);
    this.tree = await editTree(this.repository, this.tree, new Map([[path, undefined]]));
  }

  private async requireAllowed(path: string, after: string | undefined): Promise<void> {
    const refusal = this.guard.check({
      path,
      before: await (await this.repository.tree(this.start)).read(path),
      after,
    });
    if (!refusal) return;
    this.refusals.push(refusal);
    throw new Error(`Refused: ${refusal.reason}`);
  }

  private async store(path: string, text: string): Promise<void> {
    await this.requireAllowed(path, text);
    const files = await this.files();
    const bytes = await files.bytes(path);
    const id = await this.repository.store.writeBlob(bytes ? await rewrite(bytes, text, path) : Buffer.from(text));
    const mode = files.entry(path)?.mode ?? FILE_MODE;
    this.tree = await editTree(this.repository, this.tree, new Map([[path, { mode, id }]]));
  }
}
