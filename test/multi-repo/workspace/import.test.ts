import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { workspaceSchema } from "../../../src/core/config/workspace.ts";
import { importWorkspace } from "../../../src/multi-repo/workspace/import/index.ts";
import { cleanEnv, type Files, scratch, writeFiles } from "../../support/project.ts";

async function imported(files: Files, file?: string, directory = scratch()) {
  writeFiles(directory, files);
  const { source, workspace, dropped } = await importWorkspace(directory, file);
  workspaceSchema.parse(workspace);
  return { source, ...workspace, dropped };
}
const url = "git@github.com:acme/api.git";

test("mars: names come from addresses, and the default branch applies to all", async () => {
  const text = `version: 1\nworkspace: {name: shop}\nrepos:\n- url: ${url}\n  tags: [back]\ndefaults: {branch: trunk}`;
  expect(await imported({ "mars.yml": text })).toEqual({
    source: "mars.yml",
    owner: "acme",
    repositories: [{ name: "api", url, tags: ["back"], defaultBranch: "trunk" }],
    dropped: ["version", "workspace"],
  });
});

test("mani: a project may be only a key, and a named file settles the choice", async () => {
  const text = `projects:\n  docs:\n  api: {url: "${url}", path: a/b, desc: Orders, sync: false}\ntasks: {hi: echo}`;
  expect(await imported({ "mani.yaml": text, "repos.yaml": "" }, "mani.yaml")).toMatchObject({
    repositories: [{ name: "docs" }, { name: "api", url, path: "a/b", description: "Orders" }],
    dropped: ["projects.*.sync", "tasks"],
  });
});

test("PairCoder: both directions of an edge are kept", async () => {
  const text = `projects:
  api: {path: ./server, consumers: [web], type: fastapi}
  web:
    consumes: [{project: api, contract: a}, {project: api, contract: b}]`;
  expect(await imported({ ".paircoder-workspace.yaml": text })).toMatchObject({
    repositories: [
      { name: "api", path: "server", consumers: ["web"] },
      { name: "web", consumes: ["api"] },
    ],
    dropped: ["projects.*.consumes.*.contract", "projects.*.type"],
  });
});

test.each<[string, object[], string[]]>([
  [`- ${url}\n- acme/web`, [{ name: "api", url }, { name: "acme/web" }], []],
  [`version: 2\napi: ${url}`, [{ name: "api", url }], ["version"]],
  [
    `repositories:\n  src/api: {type: git, url: "${url}", version: dev}`,
    [{ name: "api", url, path: "src/api", defaultBranch: "dev" }],
    [],
  ],
  [`repositories:\n  api: {url: "${url}", version: v1.2.0}`, [{ name: "api", url }], ["repositories.*.version"]],
  [
    "repos:\n- {name: core, repo: acme/lib}\n- {name: web, depends_on: core, setup: [npm ci, make]}",
    [
      { name: "acme/lib", path: "core" },
      { name: "web", consumes: ["acme/lib"], setup: "npm ci && make" },
    ],
    [],
  ],
])("repos.yaml: %j", async (text, repositories, dropped) => {
  const result = await imported({ "repos.yaml": text });
  expect([result.repositories, result.dropped]).toEqual([repositories, dropped]);
});

test("submodules: the parent consumes them, and its address resolves theirs without its credentials", async () => {
  const cwd = scratch();
  for (const command of ["init -q", "remote add origin https://me:secret@github.com/acme/shop.git"])
    execFileSync("git", command.split(" "), { cwd, env: cleanEnv(cwd) });
  const text = '[submodule "v/lib"]\n\tpath = v/lib\n\turl = ../lib.git\n\tbranch = dev\n\tshallow = true\n';
  expect(await imported({ ".gitmodules": text }, undefined, cwd)).toMatchObject({
    repositories: [
      { name: "shop", url: "https://github.com/acme/shop.git", path: ".", consumes: ["lib"] },
      { name: "lib", url: "https://github.com/acme/lib.git", path: "v/lib", defaultBranch: "dev" },
    ],
    dropped: ["submodule.*.shallow"],
  });
});

test.each<[Files, string]>([
  [{}, "has none of .gitmodules, mars.yaml"],
  [{ "mars.yaml": "", "mani.yml": "" }, "several files to import: mars.yaml, mani.yml"],
  [{ "repos.yaml": "" }, "lists no repositories"],
  [{ "repos.yaml": "a: 1\nrepos: 3" }, "repos.yaml:2: repos: expected a list or a map"],
  [{ "repos.yaml": "repos:\n- a\n- tags: [b]" }, "repos.yaml:3: repos.1: expected a name"],
  [{ "mani.yaml": "projects:\n  a:\n    url: [b]" }, "mani.yaml:3: projects.a.url: expected text"],
  [{ "mani.yaml": "projects:\n  a: {}\n  a: {}" }, "mani.yaml:3: "],
  [{ ".gitmodules": '[submodule "a"]\npath a' }, ".gitmodules:2: git cannot read"],
  [{ ".gitmodules": '\n[submodule "a"]\npath = a' }, '.gitmodules:2: the submodule "a" has no url'],
  [{ ".gitmodules": '[submodule "a"]\npath = a\nurl = ../a' }, "no remote named origin"],
])("%j is refused", async (files, message) => {
  await expect(imported(files)).rejects.toThrow(message);
});
