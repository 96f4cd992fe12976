import { decodeBytes } from "../../util/decode.ts";
import { type Git, splitNul } from "./git.ts";

export interface Side {
  mode: string;
  id: string;
}

export interface PathDiff {
  path: string;
  /** Differs from `path` after a rename. */
  oldPath: string;
  before: Side | undefined;
  after: Side | undefined;
}

export const LISTING = ["-r", "-z", "--raw", "--ignore-submodules=none"];

function side(mode = "", id = ""): Side | undefined {
  return /^0+$/.test(mode) ? undefined : { mode, id };
}

/** Which paths differ between two commits or trees. */
export async function diffTrees(git: Git, from: string, to: string): Promise<PathDiff[]> {
  return parseListing(await git.bytes(["diff-tree", ...LISTING, from, to]));
}

export function parseListing(listing: Buffer): PathDiff[] {
  const fields = splitNul(listing).map(decodeBytes);
  const diffs: PathDiff[] = [];
  for (let index = 0; index < fields.length; ) {
    const [oldMode, newMode, oldId, newId, status = ""] = (fields[index++] ?? "").slice(1).split(" ");
    const oldPath = fields[index++] ?? "";
    const path = status.startsWith("R") ? (fields[index++] ?? "") : oldPath;
    diffs.push({ path, oldPath, before: side(oldMode, oldId), after: side(newMode, newId) });
  }
  return diffs;
}
