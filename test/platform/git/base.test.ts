import { expect, test } from "vitest";
import { findBase } from "../../../src/platform/git/base.ts";
import { Repository } from "../../../src/platform/git/repository.ts";
import { Project } from "../../support/project.ts";

const branched = (base: string) => Project.with({ "a.txt": "a\n" }, { "b.txt": "b\n" }, base);

async function baseOf(project: Project, named?: string) {
  return findBase(await Repository.open(project.dir, project.env), project.head(), named);
}

function cloneOf(origin: Project, ...flags: string[]): Project {
  const clone = new Project();
  clone.git("clone", "--quiet", "--branch=feature", ...flags, `file://${origin.dir}`, ".");
  return clone;
}

test("finds a base that is not main, and compares from the merge base", async () => {
  const project = branched("trunk");
  const mergeBase = project.git("rev-parse", "trunk");
  project.git("switch", "trunk");
  const commit = project.commit({ "later.txt": "later\n" });
  project.git("switch", "feature");
  expect(await baseOf(project)).toEqual({ name: "trunk", commit, mergeBase, notes: [] });
});

test("prefers the remote's default branch to one named main, and asks the remote if it must", async () => {
  const origin = branched("stable");
  origin.git("branch", "main");
  origin.git("switch", "stable");
  const clone = cloneOf(origin);
  expect((await baseOf(clone)).name).toBe("origin/stable");
  clone.git("remote", "set-head", "origin", "--delete");
  expect((await baseOf(clone)).name).toBe("origin/stable");
});

test("stops when there is no likely base, or more than one", async () => {
  const project = branched("stable");
  await expect(baseOf(project)).rejects.toThrow("Cannot tell which branch");
  project.git("branch", "main", "stable");
  project.git("branch", "develop", "feature");
  await expect(baseOf(project)).rejects.toThrow("based on main or develop");
  expect((await baseOf(project, "stable")).name).toBe("stable");
});

test("deepens a shallow, single-branch clone as far as the merge base", async () => {
  const origin = branched("stable");
  const mergeBase = origin.git("rev-parse", "stable");
  origin.commit({ "c.txt": "c\n" });
  origin.git("switch", "stable");
  origin.commit({ "later.txt": "later\n" });
  expect(await baseOf(cloneOf(origin, "--depth=1"))).toMatchObject({ name: "origin/stable", mergeBase });
});

test("tells a remote that cannot be read from a branch that does not exist", async () => {
  const clone = cloneOf(branched("stable"), "--single-branch");
  const refs = clone.git("for-each-ref");
  for (const name of ["stabel", "*", "stable:refs/heads/made", ""]) {
    await expect(baseOf(clone, name)).rejects.toThrow("There is no branch, tag or commit");
  }
  expect(clone.git("for-each-ref")).toBe(refs);
  clone.git("remote", "set-url", "origin", `${clone.temp}/gone`);
  await expect(baseOf(clone, "stable")).rejects.toThrow(/"stable" is not in this clone, and origin cannot be read/);
});

test("a folder that does not exist is not blamed on git", async () => {
  const { dir, env } = new Project();
  await expect(Repository.open(`${dir}/absent`, env)).rejects.toThrow("absent does not exist");
});

/** A clone whose branch "work" starts at a commit of origin/main that the local main lacks. */
function withStaleMain() {
  const origin = Project.with({ "a.txt": "a\n" });
  const clone = new Project();
  clone.git("clone", "--quiet", origin.dir, ".");
  const old = clone.head();
  const theirs = origin.commit({ "theirs.txt": "theirs\n" });
  clone.git("fetch", "--quiet");
  clone.git("switch", "--quiet", "--create", "work", "origin/main");
  clone.commit({ "mine.txt": "mine\n" });
  return { clone, old, theirs };
}

test("a stale branch gives way to its published copy, and a commit is taken as named", async () => {
  const { clone, old, theirs } = withStaleMain();
  const notes = [expect.stringContaining("because main lacks 1 commit")];
  expect(await baseOf(clone, "main")).toEqual({ name: "origin/main", commit: theirs, mergeBase: theirs, notes });
  expect(await baseOf(clone, old)).toMatchObject({ mergeBase: old, notes: [] });
});

test("a fork's stale branch gives way to upstream's, and never to a stranger's", async () => {
  const { clone, old, theirs } = withStaleMain();
  clone.git("remote", "rename", "origin", "upstream");
  for (const remote of ["origin", "stranger"]) clone.git("remote", "add", remote, clone.temp);
  clone.git("update-ref", "refs/remotes/origin/main", old);
  clone.git("update-ref", "refs/remotes/stranger/main", "HEAD");
  for (const name of ["main", "origin/main"])
    expect(await baseOf(clone, name)).toMatchObject({ name: "upstream/main", mergeBase: theirs });
});

test.each(["main", "parent"])("unpublished commits of %s below the branch are reviewed, and named", async (below) => {
  const { clone, theirs } = withStaleMain();
  clone.git("branch", "--force", below);
  clone.commit({ "more.txt": "more\n" });
  const notes = [expect.stringMatching(`includes 1 commit that ${below} has too.*use --base ${below}`)];
  expect(await baseOf(clone)).toMatchObject({ mergeBase: theirs, notes });
  expect(await baseOf(clone, below)).toMatchObject({ name: below, notes: [] });
});

test("the branch's own pushed copy is no other branch", async () => {
  const { clone } = withStaleMain();
  clone.git("push", "--quiet", "origin", "work");
  clone.commit({ "more.txt": "more\n" });
  expect((await baseOf(clone)).notes).toEqual([]);
});

test("says when the base was rewritten below the branch", async () => {
  const project = branched("main");
  project.git("switch", "--quiet", "--create", "child");
  project.commit({ "c.txt": "c\n" });
  project.git("switch", "--quiet", "feature");
  project.git("commit", "--quiet", "--amend", "-m", "Reworded");
  project.git("switch", "--quiet", "child");
  expect((await baseOf(project, "feature")).notes).toEqual([expect.stringContaining("before it was rewritten")]);
});

test("says when a shallow clone's cut may hide a nearer merge base", async () => {
  const origin = branched("main");
  origin.git("switch", "--quiet", "--create", "side", "main");
  for (const name of ["c", "d", "e"]) origin.commit({ [name]: name });
  origin.git("switch", "--quiet", "feature");
  origin.git("merge", "--quiet", "--no-edit", "side");
  origin.git("branch", "--delete", "side");
  const clone = cloneOf(origin, "--depth=3", "--no-single-branch");
  clone.git("remote", "set-url", "origin", `${clone.temp}/gone`);
  expect((await baseOf(clone, "origin/main")).notes).toEqual([expect.stringContaining("could not be deepened")]);
});

test("work that was pushed to a fork's main is still the branch's own", async () => {
  const { clone, theirs } = withStaleMain();
  clone.git("remote", "rename", "origin", "upstream");
  clone.git("remote", "add", "origin", clone.temp);
  clone.git("update-ref", "refs/remotes/origin/main", "HEAD");
  clone.commit({ "more.txt": "more\n" });
  expect(await baseOf(clone, "main")).toMatchObject({ name: "upstream/main", mergeBase: theirs });
});

test("names a colleague's branch that was merged into this one", async () => {
  const project = branched("main");
  project.git("switch", "--quiet", "--create", "colleague", "main");
  project.commit({ "theirs.txt": "theirs\n" });
  project.git("switch", "--quiet", "feature");
  project.git("merge", "--quiet", "--no-edit", "colleague");
  expect((await baseOf(project, "main")).notes).toEqual([expect.stringContaining("1 commit that colleague has too")]);
});

test("a branch goes before a tag of the same name", async () => {
  const project = branched("main");
  const base = project.git("rev-parse", "main");
  project.git("tag", "main");
  expect(await baseOf(project, "main")).toMatchObject({ mergeBase: base });
});
