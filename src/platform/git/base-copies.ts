import type { Repository } from "./repository.ts";

/** One branch can be in a clone three times: as a local branch, on the user's fork, and upstream. */
export interface Copies {
  /** The copies that are nearer than the named one to where pull requests go, such as `origin/main` for `main`. */
  published: string[];
  /** The full names of all other copies, and of the usual default branches. */
  longLived: string[];
}

export const USUAL_NAMES = ["main", "master", "trunk", "develop"];
/** From the fork to the original. Any other remote may be a stranger's, whose copy must not choose the configuration. */
const OWN_REMOTES = ["origin", "upstream"];

/** Undefined if `name` is a commit, a tag or `HEAD`, which mean exactly what they say. */
export async function findCopies(
  { git }: Repository,
  name: string,
  remotes: readonly string[],
): Promise<Copies | undefined> {
  const format = "--format=%(refname) %(upstream)";
  const rows = (await git.text(["for-each-ref", format, "refs/heads", "refs/remotes"])).split("\n");
  const upstreams = new Map(rows.map((row) => row.split(" ")).map(([ref = "", upstream = ""]) => [ref, upstream]));
  const spellings = [name, `refs/heads/${name}`, `refs/remotes/${name}`];
  const fetched = OWN_REMOTES.toReversed().map((remote) => `refs/remotes/${remote}/${name}`);
  const ref = [...spellings, ...fetched].find((one) => upstreams.has(one));
  if (!ref || name === "HEAD") return undefined;

  const remote = remotes.find((one) => ref.startsWith(`refs/remotes/${one}/`));
  const branch = ref.slice((remote ? `refs/remotes/${remote}/` : "refs/heads/").length);
  const onRemotes = (names: readonly string[], short: string): string[] =>
    names.map((one) => `refs/remotes/${one}/${short}`);
  const higher = onRemotes(OWN_REMOTES.slice(OWN_REMOTES.indexOf(remote ?? "") + 1), branch);
  const tracked = onRemotes(remotes, branch).filter((one) => one === upstreams.get(ref));
  const everywhere = [branch, ...USUAL_NAMES].flatMap((one) => [`refs/heads/${one}`, ...onRemotes(OWN_REMOTES, one)]);
  const existing = (refs: string[]): string[] => [...new Set(refs)].filter((one) => one !== ref && upstreams.has(one));
  // Anybody may push their own work to their fork, so the fork's copy counts only where upstream has none.
  const original = existing(higher).filter((one) => one.startsWith("refs/remotes/upstream/"));
  const published = original.length > 0 ? original : existing([...tracked, ...higher]);
  return {
    published: published.map((one) => one.slice("refs/remotes/".length)),
    longLived: existing(everywhere),
  };
}
