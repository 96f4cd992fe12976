import { editTree } from "../../platform/git/edit-tree.ts";
import { SUBMODULE_MODE } from "../../platform/git/object-store.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { Side } from "../../platform/git/tree-diff.ts";
import type { Ecosystem, Offer, Offering, Pin, Target } from "./ecosystem.ts";
import { go } from "./go.ts";
import { npm } from "./npm.ts";
import { python } from "./python.ts";
import { submodule } from "./submodule.ts";

export const ECOSYSTEMS: readonly Ecosystem[] = [npm, go, python, submodule];

/** How a consumer depends on a provider within one ecosystem. */
export interface Dependency {
  ecosystem: Ecosystem;
  /** All that the provider publishes there. */
  offers: Offer[];
  pins: Pin[];
}

export type Targets = ReadonlyMap<Ecosystem, readonly Target[]>;

export async function dependenciesOn(provider: Offering, consumer: Tree): Promise<Dependency[]> {
  const all = ECOSYSTEMS.map(async (ecosystem) => {
    const offers = await ecosystem.offers(provider);
    return { ecosystem, offers, pins: offers.length > 0 ? await ecosystem.pins(consumer, offers) : [] };
  });
  return (await Promise.all(all)).filter(({ pins }) => pins.length > 0);
}

/** `tree` with its manifests pointing at the targets. Its lockfiles are as they were. */
export async function pointAt(repository: Repository, tree: string, targets: Targets): Promise<string> {
  const files = await repository.tree(tree);
  const sides = new Map<string, Side>();
  for (const [ecosystem, own] of targets) {
    for (const [path, edit] of await ecosystem.point(files, own)) {
      const side =
        typeof edit === "string"
          ? { mode: files.entry(path)?.mode ?? "100644", id: await repository.store.writeBlob(Buffer.from(edit)) }
          : { mode: SUBMODULE_MODE, id: edit.commit };
      sides.set(path, side);
    }
  }
  return editTree(repository, tree, sides);
}

export async function relockCommand(files: Tree, targets: Targets): Promise<string> {
  const commands = await Promise.all([...targets].map(([ecosystem, own]) => ecosystem.relock(files, own)));
  return commands.filter(Boolean).join(" && ");
}

/** Whether a tool rewrites this file when these pins change. */
export function isRelocked(path: string, files: Tree, targets: Targets): boolean {
  return [...targets.keys()].some((ecosystem) => ecosystem.isRelocked(path, files));
}
