import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { site, threeClones } from "./setup.ts";

const leftIn = (clone) => [
  clone.git("worktree", "list").split("\n").length,
  clone.git("branch", "--format=%(refname:short)"),
];

test("a bad name, a branch checked out elsewhere and a failing hook each leave nothing behind", async () => {
  const { root, at, ws } = threeClones({ c: "echo no room; exit 3" });
  for (const name of ["../out", "/abs", "a/../..", "my feature", "x.lock", ""])
    expect((await ws(["new", name])).stderr).toContain("cannot be the name");
  at("b").git("switch", "--quiet", "--create", "taken");
  const mine = at("b").commit({ "mine.txt": "" });
  expect((await ws("new taken")).stderr).toContain(`already checked out at ${at("b").dir}`);

  at("b").git("switch", "--quiet", "trunk");
  expect((await ws("new taken")).stderr).toMatch(/setup of c ended with status 3:\nno room/);
  expect([readdirSync(root.dir).includes("features"), (await ws("list")).features]).toEqual([false, []]);
  expect([leftIn(at("a")), leftIn(at("b")), at("b").git("rev-parse", "taken")]).toEqual([
    [1, "main"],
    [1, "taken\ntrunk"],
    mine,
  ]);
});

test("two commands at once both finish, with ports of their own; add, drop, exec and remove lose nothing", async () => {
  const { root, at, ws, remotes } = threeClones({ a: "echo $A_PORT > ../../$A_PORT.port" });
  const made = await Promise.all([ws("new one"), ws("new two --tag core"), ws("new two --tag core")]);
  expect(made.map(({ status }) => status).sort()).toEqual([0, 0, 2]);
  const ports = ["one", "two"].flatMap((name) => root.read(`features/${name}/.env`).match(/\d+/g));
  expect([
    new Set(ports).size,
    readdirSync(join(root.dir, "features")).filter((name) => name.endsWith(".port")).length,
  ]).toEqual([4, 2]);
  expect(["a", "b", "c"].map((name) => at(`features/one/${name}`).head())).toEqual(
    Object.values(remotes).map((remote) => remote.head()),
  );
  expect(root.read("features/one/go.work")).toBe("go 1.22\n\nuse ./b\nuse ./a\nuse ./c\n");

  const ran = await ws(
    ["exec", "--ordered", "--", 'basename "$PWD" >> ../../order; test "$(basename "$PWD")" != a'],
    "features/one/b",
  );
  expect([ran.status, ran.states, root.read("features/order").replace("c\n", "")]).toEqual([
    1,
    ["failed", "ok", "ok"],
    "a\nb\n",
  ]);
  expect((await ws("sync")).stderr).toContain("--feature with one of: one, two");

  await ws("add c", "features/two");
  at("features/two/c").write({ "draft.txt": "mine" });
  at("features/two/a").commit({ "new.txt": "" });
  root.write({ "features/two/notes.md": "mine" });
  expect((await ws("exec --dirty --feature two -- cat draft.txt")).repos).toMatchObject([
    { state: "skipped" },
    { output: "mine" },
  ]);
  expect((await ws("drop c --feature two")).stderr).toContain("c has uncommitted changes");
  expect((await ws("remove two")).stderr).toContain(
    "a has 1 unpushed commit; c has uncommitted changes; its folder holds your own notes.md",
  );
  expect([
    (await ws("remove --merged")).states,
    (await ws("remove two --force --dry-run")).status,
    root.read("features/two/c/draft.txt"),
  ]).toEqual([["kept", "kept"], 0, "mine"]);
  await ws("drop b --feature one");
  expect([root.read("features/one/go.work"), root.read("features/one/.env").includes("B_PORT")]).toEqual([
    "go 1.22\n\nuse ./a\nuse ./c\n",
    false,
  ]);
  await ws("remove two --force");
  expect([(await ws("remove one")).status, leftIn(at("a"))]).toEqual([0, [1, "main"]]);
});

test("a conflict in one of three repositories can be aborted, continued and undone", async () => {
  const { at, ws, remotes } = threeClones();
  await ws("new work");
  const [b, a, c] = ["b", "a", "c"].map((name) => at(`features/work/${name}`));
  const heads = () => [b, a, c].map((worktree) => worktree.head());
  b.commit({ "file.txt": "mine\n" });
  for (const worktree of [a, c]) worktree.commit({ "mine.txt": "" });
  for (const remote of Object.values(remotes)) remote.commit({ "file.txt": "theirs\n" });
  const before = heads();

  c.write({ "draft.txt": "mine" });
  expect(await ws("sync")).toMatchObject({ status: 1, states: ["conflict", "rebased", "skipped"] });
  expect((await ws("sync")).stderr).toContain("--continue");
  expect([(await ws("sync --abort")).states, heads(), c.read("draft.txt")]).toEqual([
    ["restored", "restored"],
    before,
    "mine",
  ]);
  expect((await ws("status")).repos).toMatchObject([
    { ahead: 1, behind: 1, conflicts: true, dirty: false },
    { conflicts: false },
    { dirty: true, branch: "work" },
  ]);

  c.write({ "draft.txt": null });
  await ws("sync --merge");
  expect((await ws("sync --continue")).states).toEqual(["conflict"]);
  b.write({ "file.txt": "both\n" });
  b.git("add", "file.txt");
  expect(await ws("sync --continue")).toMatchObject({ status: 0, states: ["continued"] });
  const later = a.commit({ "later.txt": "" });
  expect((await ws("undo c")).states).toEqual(["restored"]);
  expect([(await ws("undo")).states, heads()]).toEqual([
    ["restored", "refused"],
    [before[0], later, before[2]],
  ]);
});

test("undo keeps what others pushed, and abort keeps what was committed by hand", async () => {
  const { at, ws, remotes } = threeClones();
  await ws("new work a b");
  const [a, b] = [at("features/work/a"), at("features/work/b")];
  remotes.a.git("switch", "--quiet", "--create", "work");
  const theirs = remotes.a.commit({ "theirs.txt": "" });
  remotes.a.git("switch", "--quiet", "main");
  for (const remote of [remotes.a, remotes.b]) remote.commit({ "file.txt": "theirs\n" });
  b.commit({ "file.txt": "mine\n" });
  await ws("sync");
  b.git("rebase", "--abort");
  const mine = b.commit({ "later.txt": "" });
  b.git("merge", "--no-commit", "--strategy=ours", "origin/trunk");
  expect([(await ws("sync --abort")).states, a.head(), b.head()]).toEqual([["refused", "restored"], theirs, mine]);
});

test("work begun during a failing setup, and work that git status hides, are kept", async () => {
  const { root, at, ws, remotes } = threeClones({ c: "echo mine > ../a/file.txt; exit 1" });
  expect((await ws("new work")).stderr).toContain("There is new work in a,");
  expect((await ws("add c")).stderr).toContain("half-made");
  at("features/work/a").git("update-index", "--skip-worktree", "file.txt");
  at("features/work/b").git("-c", "protocol.file.allow=always", "submodule", "--quiet", "add", remotes.a.dir, "sub");
  at("features/work/b/sub").commit({ "mine.txt": "" });
  root.write({ "features/work/.env": "DB_PORT=5432\n" });
  rmSync(at("c").dir, { recursive: true });
  expect((await ws("remove work")).stderr).toMatch(
    /in a submodule; a has uncommitted changes; c cannot be .* own \.env/,
  );
  expect([(await ws("remove work --force")).status, leftIn(at("a"))]).toEqual([0, [1, "main"]]);
});

test("imports a workspace, installs the skill, and completes commands in bash", async () => {
  const { root, cli, ws } = site();
  root.write({ "repos.yaml": "repos:\n  - { name: lib, url: 'https://github.com/acme/lib.git' }\n" });
  expect([(await ws("import")).states, (await ws("import")).status]).toEqual([["listed"], 2]);
  await cli(["init", "--skill"]);
  expect([
    root.read(".claude/skills/bugteam/SKILL.md").startsWith("---\nname: bugteam"),
    existsSync(join(root.dir, ".github")),
  ]).toEqual([true, false]);
  const script = (await cli(["completion", "bash"])).stdout;
  const complete = (...words) =>
    execFileSync(
      "bash",
      [
        "-c",
        `${script}\nCOMP_WORDS=(bugteam ${words.join(" ")}); COMP_CWORD=${words.length}; _bugteam; echo \${COMPREPLY[*]}`,
      ],
      { env: root.env },
    )
      .toString()
      .trim();
  expect([complete("au"), complete("ws", "s"), complete("ws", "sync", "--c")]).toEqual([
    "audit",
    "status sync",
    "--continue",
  ]);
});
