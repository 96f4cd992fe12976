import { existsSync } from "node:fs";
import { join } from "node:path";
import { BugteamError } from "../../util/errors.ts";
import { type Copies, findCopies, USUAL_NAMES } from "./base-copies.ts";
import { gitComplaint } from "./git.ts";
import { replacementNote, sharedCommitsNote } from "./own-commits.ts";
import type { Repository } from "./repository.ts";

export interface Base {
  name: string;
  /** The tip of the base branch, which configuration is read from. */
  commit: string;
  mergeBase: string;
  /** Why another base was taken than the one named, and whose commits the change may hold besides its own. */
  notes: string[];
}

type Comparison = Omit<Base, "notes">;

type Settings = ReadonlyMap<string, string>;

export { USUAL_NAMES };

const NETWORK = { timeoutSeconds: 120 };
const NAME_IT = "Name it with --base REF.";

/** In a fork, pull requests go to `upstream`. */
export function mainRemote(remotes: readonly string[]): string | undefined {
  return ["upstream", "origin"].find((name) => remotes.includes(name)) ?? remotes[0];
}

/** Finds what `head` is to be compared with. */
export async function findBase(repository: Repository, head: string, named: string | undefined): Promise<Base> {
  const settings = await readSettings(repository);
  const remotes = [
    ...new Set([...settings.keys()].flatMap((key) => /^remote\.(.+)\.\w+$/.exec(key)?.[1] ?? [])),
  ].sort();
  const remote = mainRemote(remotes);
  const name = named ?? (await detectBase(repository, head, remote, settings));
  const asked = await compareWith(repository, head, name, remotes);
  const copies = await findCopies(repository, name, remotes);
  const base = copies ? await freshestCopy(repository, head, asked, copies) : asked;
  const notes = [
    base.name !== name && (await replacementNote(repository, asked, base)),
    copies && (await sharedCommitsNote(repository, base, head, copies.longLived)),
    isShallow(repository) &&
      (await cutsHistory(repository, base.mergeBase, [base.commit, head])) &&
      `This shallow clone could not be deepened, so the change may include commits of ${base.name}. Run \`git fetch --unshallow\`.`,
  ];
  return { ...base, notes: notes.filter((note) => typeof note === "string") };
}

/** Takes the published copy of the base that shares the most with `head`: what that copy holds is no work of this branch. */
async function freshestCopy(
  repository: Repository,
  head: string,
  asked: Comparison,
  copies: Copies,
): Promise<Comparison> {
  let best = asked;
  for (const name of copies.published) {
    const commit = await repository.commitOf(`refs/remotes/${name}`);
    if (!commit || commit === best.commit) continue;
    const mergeBase = await repository.git.optional(["merge-base", commit, head]);
    if (!mergeBase || mergeBase === best.mergeBase) continue;
    if (await repository.isAncestor(best.mergeBase, mergeBase)) best = { name, commit, mergeBase };
  }
  return best;
}

async function compareWith(repository: Repository, head: string, name: string, remotes: string[]): Promise<Comparison> {
  const remote = mainRemote(remotes);
  // Git would take a tag of the same name first, and the tag may lie on the very branch that is to be reviewed.
  const local = (await repository.commitOf(`refs/heads/${name}`)) ?? (await repository.commitOf(name));
  const commit = local ?? (await fetchBranch(repository, name, remotes, remote));
  if (!commit) {
    throw new BugteamError(`There is no branch, tag or commit named "${name}".`, "Check --base with `git branch -a`.");
  }
  const deepen = async (depth: string): Promise<boolean> =>
    remote !== undefined &&
    (await repository.git.attempt(["fetch", "--quiet", "--no-tags", depth, remote], NETWORK)).ok &&
    // A single-branch clone deepens only its own branch unless the base is asked for.
    (!isShallow(repository) ||
      (await repository.git.attempt(["fetch", "--quiet", "--no-tags", depth, remote, commit], NETWORK)).ok);
  return { name, commit, mergeBase: await findMergeBase(repository, { name, commit }, head, deepen) };
}

/** `deepen` fetches more history with the given git flag, and tells whether it could. */
export async function findMergeBase(
  repository: Repository,
  base: { name: string; commit: string },
  head: string,
  deepen: (depthFlag: string) => Promise<boolean>,
): Promise<string> {
  const lookUp = () => repository.git.optional(["merge-base", base.commit, head]);
  let mergeBase = await lookUp();
  for (const depth of ["--deepen=100", "--deepen=1000", "--unshallow"]) {
    if (!isShallow(repository) || (mergeBase && !(await cutsHistory(repository, mergeBase, [base.commit, head]))))
      break;
    if (!(await deepen(depth))) break;
    mergeBase = await lookUp();
  }
  if (mergeBase) return mergeBase;
  throw isShallow(repository)
    ? new BugteamError(`This shallow clone does not reach back to ${base.name}.`, "Run `git fetch --unshallow`.")
    : new BugteamError(`This branch shares no history with ${base.name}.`, "Name the right base with --base REF.");
}

function isShallow(repository: Repository): boolean {
  return existsSync(join(repository.commonDir, "shallow"));
}

/** While a line of history ends above the merge base, a nearer one may lie beyond the cut. */
async function cutsHistory(repository: Repository, mergeBase: string, tips: string[]): Promise<boolean> {
  return (await repository.git.text(["rev-list", "--max-parents=0", ...tips, `^${mergeBase}`])) !== "";
}

async function fetchBranch(
  repository: Repository,
  name: string,
  remotes: string[],
  preferred: string | undefined,
): Promise<string | undefined> {
  const named = remotes.find((remote) => name.startsWith(`${remote}/`));
  const remote = named ?? preferred;
  if (!remote) return undefined;
  const branch = named ? name.slice(named.length + 1) : name;
  const tracking = `refs/remotes/${remote}/${branch}`;
  // In a refspec, * and : would fetch other branches than the one named.
  if (!(await repository.git.attempt(["check-ref-format", tracking])).ok) return undefined;
  const known = await repository.commitOf(tracking);
  if (known) return known;
  const depth = isShallow(repository) ? ["--depth=100"] : [];
  const refspec = `refs/heads/${branch}:${tracking}`;
  const fetched = await repository.git.attempt(["fetch", "--quiet", "--no-tags", ...depth, remote, refspec], NETWORK);
  if (!fetched.ok && !fetched.stderr.includes("couldn't find remote ref")) {
    const [firstLine = ""] = fetched.stderr.split("\n");
    throw new BugteamError(
      `"${name}" is not in this clone, and ${remote} cannot be read: ${gitComplaint({ ...fetched, stderr: firstLine })}`,
      "Fetch it, or check --base with `git branch -a`.",
    );
  }
  return repository.commitOf(tracking);
}

/** The part of git's configuration that says where the base may be. */
async function readSettings({ git }: Repository): Promise<Settings> {
  const keys = String.raw`^(remote\..+\.(url|fetch)|branch\..+\.gh-merge-base|init\.defaultbranch)$`;
  const rows = (await git.optional(["config", "-z", "--get-regexp", keys]))?.split("\0") ?? [];
  return new Map(rows.map((row) => row.split("\n")).map(([key = "", value = ""]) => [key, value]));
}

async function detectBase(
  repository: Repository,
  head: string,
  remote: string | undefined,
  settings: Settings,
): Promise<string> {
  const { git } = repository;
  const isAnyRecorded = [...settings.keys()].some((key) => key.startsWith("branch."));
  const branch = isAnyRecorded && (await repository.currentBranch());
  const recorded = branch && settings.get(`branch.${branch}.gh-merge-base`);
  if (recorded) return recorded;
  if (remote) {
    const known = await git.optional(["symbolic-ref", "--quiet", "--short", `refs/remotes/${remote}/HEAD`]);
    if (known && (await repository.commitOf(known))) return known;
    const advertised = await git.optional(["ls-remote", "--symref", remote, "HEAD"], { timeoutSeconds: 15 });
    const name = advertised?.match(/^ref: refs\/heads\/(\S+)/)?.[1];
    if (name) return `${remote}/${name}`;
  }
  return onlyUsualBranch(repository, head, remote, settings.get("init.defaultbranch"));
}

async function onlyUsualBranch(
  repository: Repository,
  head: string,
  remote: string | undefined,
  configured: string | undefined,
): Promise<string> {
  const { git } = repository;
  const existing = (
    await git.text(["for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads", "refs/remotes"])
  ).split("\n");
  const candidates = [...new Set([configured, ...USUAL_NAMES])].flatMap(
    (name) => [`${remote}/${name}`, name].find((ref) => ref && existing.includes(ref)) ?? [],
  );
  const [first] = candidates;
  if (!first) throw new BugteamError("Cannot tell which branch this one is based on.", NAME_IT);
  if (candidates.length === 1) return first;
  const mergeBases = await Promise.all(candidates.map((name) => git.optional(["merge-base", name, head])));
  if (new Set(mergeBases).size > 1) {
    throw new BugteamError(`Cannot tell whether this branch is based on ${candidates.join(" or ")}.`, NAME_IT);
  }
  return first;
}
