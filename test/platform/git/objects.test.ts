import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { GitBatch } from "../../../src/platform/git/batch.ts";
import { editTree } from "../../../src/platform/git/edit-tree.ts";
import { Repository } from "../../../src/platform/git/repository.ts";
import { Worktree } from "../../../src/platform/git/worktree.ts";
import { afterwards } from "../../support/afterwards.ts";
import { Project, writeFiles } from "../../support/project.ts";

async function open(files = { "a/b/c": "one\n", "a.b": "two\n", "é ü": "three\n" }) {
  const project = Project.with(files);
  return { project, repository: await Repository.open(project.dir, project.env) };
}

test("an edited tree is the one that git's index gives, and is listed as git lists it", async () => {
  const { project, repository } = await open();
  const id = await repository.store.writeBlob(Buffer.from("new\n"));
  const path = fc.array(fc.constantFrom("a", "b", "c", "a.b", "é ü", "x\ny"), { minLength: 1, maxLength: 3 });
  const mode = fc.constantFrom("100644", "100755", "120000", undefined);
  let tree = project.head();
  for (const [steps, newMode] of fc.sample(fc.tuple(path, mode), { numRuns: 40, seed: 1 })) {
    const name = steps.join("/");
    // The index takes the removal of a folder's name, or of a name under a file, for the removal of what is there.
    if (!newMode && !(await repository.tree(tree)).entry(name)) continue;
    const input = newMode ? `${newMode} ${id}\t${name}\0` : `0 ${id}\t${name}\0`;
    await repository.git.text(["update-index", "-z", "--index-info"], { input });
    tree = await editTree(repository, tree, new Map([[name, newMode && { mode: newMode, id }]]));
    expect(tree).toBe(project.git("write-tree"));
  }
  const files = await repository.tree(tree);
  const rows = files.paths.map((name) => `${Object.values(files.entry(name)).join(" ")}\t${name}\0`);
  expect(rows.join("")).toBe(project.git("ls-tree", "-r", "-z", "-l", tree).replace(/ blob| +(?= )/g, ""));
});

test("removing the last file removes its folders", async () => {
  const { project, repository } = await open({ "a/b/c": "one\n" });
  const tree = await editTree(repository, project.head(), new Map([["a/b/c", undefined]]));
  expect(project.git("ls-tree", tree)).toBe("");
});

test.each([".git/config", "a/.GIT/x", "git~1/x", ".git. /x", "../x", "a//b", ""])(
  "no file is put at %j",
  async (path) => {
    const { project, repository } = await open();
    const side = { mode: "100644", id: await repository.store.writeBlob(Buffer.from("")) };
    await expect(editTree(repository, project.head(), new Map([[path, side]]))).rejects.toThrow("cannot hold a file");
  },
);

test("a name in an older encoding is edited in place", async () => {
  const project = Project.with({ a: "" });
  writeFileSync(Buffer.concat([Buffer.from(join(project.dir, "caf")), Buffer.from([0xe9])]), "old");
  const head = project.commit({});
  const repository = await Repository.open(project.dir, project.env);
  const side = { mode: "100644", id: await repository.store.writeBlob(Buffer.from("new")) };
  const tree = await editTree(repository, head, new Map([["café", side]]));
  expect(project.git("diff-tree", "--name-status", head, tree)).toBe('M\t"caf\\351"');
});

test("answers of any size keep their order, and a missing object disturbs no other", async () => {
  const { repository } = await open();
  const contents = [300_000, 0, 1, 65_536, 70].map((size) => Buffer.alloc(size, `${size}\n`));
  const ids = await Promise.all(contents.map((content) => repository.store.writeBlob(content)));
  const [missing, ...found] = await Promise.allSettled(["1".repeat(40), ...ids].map((id) => repository.store.read(id)));
  expect(missing.reason.message).toContain("is missing from the repository");
  expect(found.map(({ value }, index) => value.equals(contents[index]))).toEqual(contents.map(() => true));
});

test("commits, and refs that move, are seen by a process that started before them", async () => {
  const { project, repository } = await open();
  const first = await repository.head();
  const second = project.commit({ later: "text" });
  project.git("gc", "--quiet", "--prune=now");
  expect([first === second, await repository.head()]).toEqual([false, second]);
  expect(await (await repository.tree(second)).read("later")).toBe("text");
  expect(await Promise.all(["@{upstream}", "HEAD\nHEAD", "HEAD~1"].map((ref) => repository.commitOf(ref)))).toEqual([
    undefined,
    undefined,
    first,
  ]);
});

test("a batch that git ends gives git's complaint, and starts again", async () => {
  const { repository } = await open();
  const batch = new GitBatch(repository.git, ["hash-object", "--stdin-paths"]);
  await expect(batch.ask("absent\n")).rejects.toThrow(/git failed: .*absent/);
  expect(String(await batch.ask("a.b\n"))).toMatch(/^\w{40}\n$/);
});

test.each(["left as it is", "staged"])("restoring the same tree undoes an edit that was %s", async (treatment) => {
  const { project, repository } = await open();
  const worktree = await Worktree.create(repository, project.head());
  afterwards(() => worktree.remove());
  const copy = new Project(worktree.path);
  await worktree.restore(project.head());
  writeFiles(worktree.path, { "a.b": "TWO\n", stray: "" });
  if (treatment === "staged") copy.git("add", "a.b");
  expect([await worktree.restore(project.head()), copy.read("a.b")]).toEqual([["stray"], "two\n"]);
  expect(await worktree.restore(project.head())).toEqual(["stray"]);
});
