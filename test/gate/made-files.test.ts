import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MadeFiles } from "../../src/gate/worktree/made-files.ts";
import { scratch, writeFiles } from "../support/project.ts";

async function afterSetup(files, isInUse = false) {
  const root = scratch();
  writeFiles(root, { "Cargo.toml": "", ...files });
  const listed = () => readdirSync(root).filter((name) => name !== "Cargo.toml");
  const madeFiles = new MadeFiles(root, scratch());
  const layer = await madeFiles.record(listed(), new Map(), isInUse);
  return {
    root,
    restore: () => madeFiles.restore(listed(), layer),
    moveAside: () => madeFiles.moveAside(listed(), layer),
    read: (path: string) => existsSync(join(root, path)) && readFileSync(join(root, path), "utf8"),
  };
}

test("what tests add, change or remove is undone, each time", async () => {
  const { root, restore, read } = await afterSetup({ "db.sqlite3": "seeded", "dist/a.js": "built" });
  for (const round of ["1", "2"]) {
    writeFiles(root, { "db.sqlite3": `dirty${round}`, "dist/a.js": null, "dist/b.js": "", "uploads/x": "" });
    await restore();
    expect(["db.sqlite3", "dist/a.js", "dist/b.js", "uploads"].map(read)).toEqual(["seeded", "built", false, false]);
  }
});

test("packages and compilers' caches stay, and a folder that only has such a name goes", async () => {
  const { root, restore, read } = await afterSetup({});
  writeFiles(root, { "node_modules/a": "x", "target/a": "x", "build/a": "x" });
  await restore();
  expect(["node_modules/a", "target/a", "build/a"].map(read)).toEqual(["x", "x", false]);
});

test("the files of a running server are left alone", async () => {
  const { root, restore, read } = await afterSetup({ "data/log": "1" }, true);
  writeFiles(root, { "data/log": "2", "data/more": "3" });
  await restore();
  expect(["data/log", "data/more"].map(read)).toEqual(["2", "3"]);
});

test("a link that a test leaves does not lead a restored file out of the worktree", async () => {
  const { root, restore, read } = await afterSetup({ "dist/a.js": "built" });
  const outside = scratch();
  writeFiles(outside, { "mine.txt": "kept" });
  rmSync(join(root, "dist"), { recursive: true });
  symlinkSync(outside, join(root, "dist"));
  await restore();
  expect([readdirSync(outside), read("dist/a.js")]).toEqual([["mine.txt"], "built"]);
});

test("installed packages can be moved aside, and back over others", async () => {
  const { root, moveAside, read } = await afterSetup({ "node_modules/a": "old" });
  const moveBack = await moveAside();
  expect(read("node_modules/a")).toBe(false);
  writeFiles(root, { "node_modules/b": "new" });
  await moveBack();
  expect(["node_modules/a", "node_modules/b"].map(read)).toEqual(["old", false]);
});
