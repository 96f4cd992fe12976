import { mkdtemp, realpath } from "node:fs/promises";
import { join } from "node:path";
import { removeFolder } from "../../platform/git/worktree.ts";
import { cached } from "../../util/collections.ts";
import { type Environment, temporaryFolder } from "../../util/environment.ts";
import type { Sibling, SiblingStore } from "./siblings.ts";

/** One store for each combination of siblings' trees, so that changed code never gets an earlier copy or package. */
export class SiblingStores {
  private readonly stores = new Map<string, Promise<SiblingStore>>();

  async storeFor(siblings: readonly Sibling[], env: Environment): Promise<SiblingStore> {
    const versions = await Promise.all(siblings.map(versionOf));
    return cached(this.stores, versions.toSorted().join(), async () => {
      const folder = await realpath(await mkdtemp(join(temporaryFolder(env), "bugteam-siblings-")));
      return { folder, copies: new Map(), packed: new Map() };
    });
  }

  async remove(): Promise<void> {
    for (const store of await Promise.allSettled(this.stores.values())) {
      if (store.status === "fulfilled") await removeFolder(store.value.folder);
    }
  }
}

async function versionOf({ name, repository, id, trusted }: Sibling): Promise<string> {
  return [name, await repository.treeIdOf(id), await repository.treeIdOf(trusted)].join(" ");
}
