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
  expect(await baseOf(project)).toEqual({ name: "trunk", commit, mergeBase });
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
