import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readChange } from "../../../src/platform/git/change.ts";
import { linesWithSign } from "../../../src/platform/git/hunks.ts";
import { Repository } from "../../../src/platform/git/repository.ts";
import { Project } from "../../support/project.ts";

const utf16 = (text: string) => Buffer.from(`\uFEFF${text}`, "utf16le");

async function changeOf(project: Project) {
  const change = await readChange(await Repository.open(project.dir, project.env), "main", project.head());
  const rows = change.files.map(({ path, status, kind, hunks }) => [
    path,
    [status, kind, ...linesWithSign(hunks, "+").map(({ newLine, text }) => `${newLine}:${text}`)].join(" "),
  ]);
  return { change, files: Object.fromEntries(rows) };
}

test("reads odd names, encodings and kinds of file", async () => {
  const project = Project.with(
    {
      "old.txt": "moved\n",
      "gone.txt": "gone\n",
      "wide.txt": utf16("a\r\n"),
      "converted.txt": Buffer.from("café\n", "latin1"),
      "became-link": "text\n",
    },
    {
      "old.txt": null,
      "new name.txt": "moved\n",
      "gone.txt": null,
      "became-link": null,
      "wide.txt": utf16("a\r\nü\r\n"),
      "converted.txt": "café\n",
      "two\nlines.txt": "diff --git a/x b/x\n",
      "windows.txt": "\uFEFFone\r\ntwo",
      "image.png": Buffer.from([137, 0, 1]),
      ".gitattributes": "*.txt -diff\n",
    },
  );
  symlinkSync("wide.txt", join(project.dir, "became-link"));
  project.git("add", "--all");
  project.git("update-index", "--add", "--cacheinfo", `160000,${project.head()},vendor`);
  project.git("commit", "-m", "Link");
  expect((await changeOf(project)).files).toEqual({
    ".gitattributes": "added text 1:*.txt -diff",
    "became-link": "modified link 1:wide.txt",
    "converted.txt": "modified text 1:café",
    "gone.txt": "deleted text",
    "image.png": "added binary",
    "new name.txt": "renamed text",
    "two\nlines.txt": "added text 1:diff --git a/x b/x",
    vendor: `added submodule 1:Subproject commit ${project.git("rev-parse", "HEAD^")}`,
    "wide.txt": "modified recoded 2:ü",
    "windows.txt": "added text 1:one 2:two",
  });
});

test("reads and searches a file whose name is not UTF-8", async () => {
  const project = Project.with({ "a.txt": "a\n" }, { "b.txt": Buffer.from("naïve needle\n", "latin1") });
  const blob = join(project.temp, "blob");
  writeFileSync(blob, "ünï needle\n");
  const entry = `100644 ${project.git("hash-object", "-w", blob)}\tcafé.txt\n`;
  const { git } = await Repository.open(project.dir, project.env);
  await git.text(["update-index", "--index-info"], { input: Buffer.from(entry, "latin1") });
  project.git("commit", "-m", "Name");
  const { change, files } = await changeOf(project);
  expect(files["café.txt"]).toBe("added text 1:ünï needle");
  expect(await change.tree.search("needle")).toEqual([
    { path: "b.txt", line: 1, text: "naïve needle" },
    { path: "café.txt", line: 1, text: "ünï needle" },
  ]);
});
