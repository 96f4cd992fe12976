import type { Tree } from "../../platform/git/tree.ts";

/** A repository that others depend on. */
export interface Offering {
  /** owner/repo, or the bare name where the owner is unknown. */
  slug: string;
  files: Tree;
}

/** A package that a repository publishes. */
export interface Offer {
  name: string;
  /** Empty, or ending in a slash. */
  folder: string;
  /** As its manifest says. */
  version?: string;
  /** The packages of the same repository that it depends on. */
  needs?: string[];
}

/** Which copy of a package a consumer asks for. */
export type Wanted =
  | { is: "version"; version: string }
  /** A commit, a tag or a branch. */
  | { is: "revision"; revision: string }
  /** A folder outside the consumer's repository. */
  | { is: "path" }
  | { is: "latest" };

/** One place where a consumer depends on a package. */
export type Pin = Wanted & { offer: Offer; file: string; written: string };

/** Where a pin should point: at a copy on this disk, for a test, or at a release. */
export interface Target {
  offer: Offer;
  commit: string;
  path?: string;
  version?: string;
}

/** A file's new text, or a submodule's new commit. */
export type Edits = Map<string, string | { commit: string }>;

/** One way in which a repository depends on another. */
export interface Ecosystem {
  offers(provider: Offering): Promise<Offer[]>;
  pins(consumer: Tree, offers: readonly Offer[]): Promise<Pin[]>;
  point(consumer: Tree, targets: readonly Target[]): Promise<Edits>;
  /** The command that brings lockfiles in line with `point`'s edits. */
  relock(consumer: Tree, targets: readonly Target[]): Promise<string | undefined>;
  /** Whether `relock` may change this file, or this folder. */
  isRelocked(path: string, consumer: Tree): boolean;
  /** A pin may name any commit, so no release has to be waited for. */
  takesCommits?: boolean;
  /** The command that builds and packs the offers as for publishing, each into `folderOf(offer)`. */
  pack?(provider: Tree, offers: readonly Offer[], folderOf: (offer: Offer) => string): Promise<string>;
}

/** Whether a path that a manifest in `folder` names lies outside the repository. */
export function leavesRepository(folder: string, path: string): boolean {
  let depth = folder.split("/").length - 1;
  const escapes = (step: string): boolean => {
    depth += step === ".." ? -1 : Number(step !== "." && step !== "");
    return depth < 0;
  };
  return /^[/~]/.test(path) || path.split("/").some(escapes);
}
