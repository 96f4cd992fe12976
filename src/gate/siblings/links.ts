import { editTree } from "../../platform/git/edit-tree.ts";
import { SUBMODULE_MODE } from "../../platform/git/object-store.ts";
import type { Repository } from "../../platform/git/repository.ts";
import { diffTrees, type Side } from "../../platform/git/tree-diff.ts";
import { cached } from "../../util/collections.ts";
import type { CommandResult } from "../commands.ts";
import { isDependencyFile } from "../dependency-files.ts";
import type { Targets } from "./pins.ts";
import type { Sibling, Siblings } from "./siblings.ts";

export type Repinned = { tree: string } | { failure: CommandResult };
type Overlay = { edits: Map<string, Side | undefined> } | { failure: CommandResult };

/** Lays edits over a tree, so that it depends on its siblings' heads. They exist only in a worktree, never in a commit. */
export class Links {
  /** Those that a manifest has been pointed at. */
  readonly used = new Set<Sibling>();
  /** The files that have been laid over. */
  readonly paths = new Set<string>();
  private readonly overlays = new Map<string, Promise<Overlay>>();

  constructor(
    readonly siblings: Siblings,
    private readonly repository: Repository,
    private readonly repin: (tree: string, targets: Targets) => Promise<Repinned>,
  ) {}

  async over(tree: string): Promise<Repinned> {
    const files = await this.repository.tree(tree);
    const manifests = files.paths.filter(
      (path) => isDependencyFile(path) || files.entry(path)?.mode === SUBMODULE_MODE,
    );
    const key = manifests.map((path) => `${path} ${files.entry(path)?.id}`).join();
    const overlay = await cached(this.overlays, key, () => this.overlayFor(tree));
    if ("failure" in overlay) return overlay;
    return { tree: overlay.edits.size > 0 ? await editTree(this.repository, tree, overlay.edits) : tree };
  }

  private async overlayFor(tree: string): Promise<Overlay> {
    const linking = await this.siblings.linkingFor(await this.repository.tree(tree));
    if ("failure" in linking) return linking;
    if (linking.used.length === 0) return { edits: new Map() };
    for (const sibling of linking.used) this.used.add(sibling);
    const linked = await this.repin(tree, linking.targets);
    if ("failure" in linked) return linked;
    const diffs = await diffTrees(this.repository.objects, tree, linked.tree);
    for (const { path } of diffs) this.paths.add(path);
    return { edits: new Map(diffs.map(({ path, after }) => [path, after])) };
  }
}
