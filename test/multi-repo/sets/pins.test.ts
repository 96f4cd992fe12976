import { expect, test } from "vitest";
import { until } from "../../support/app.ts";
import { merge as mergeNow } from "../../support/github/state/merging.ts";
import { trio, WORKSPACE } from "./setup.ts";

const MERGE = ["set", "merge", "--pr", "acme/service#1"];
const NO_GATE = { ".github/bugteam.yml": "gate: { setup: '', commands: [] }\n" };
const manifest = (fields: object) => JSON.stringify({ type: "module", main: "index.js", ...fields });

async function approve({ audit, pulls }) {
  for (const name of Object.keys(pulls)) {
    await audit(name);
    pulls[name].addReview("lead", { event: "APPROVE" });
  }
}

test("a submodule at a commit that a squash leaves behind is moved to the merged commit", async () => {
  const scene = await trio({
    open: ["lib", "service"],
    base: {
      service: {
        ...NO_GATE,
        "package.json": "{}",
        ".gitmodules": '[submodule "lib"]\n\tpath = vendor/lib\n\turl = ../lib.git\n',
      },
    },
    workspace: WORKSPACE,
  });
  const { repos, pulls, cli, github } = scene;
  const { bare } = repos.service;
  const listing = `${bare.run(["ls-tree", "pricing"])}\n040000 tree ${bare.run(["mktree"], `160000 commit ${pulls.lib.headSha}\tlib\n`)}\tvendor\n`;
  const identity = ["-c", "user.name=author", "-c", "user.email=author@example.com"];
  repos.service.setRef(
    "refs/heads/pricing",
    bare.run([...identity, "commit-tree", "-p", "pricing", "-m", "Add lib", bare.run(["mktree"], listing)]),
  );
  repos.lib.mergeMethods = ["squash"];
  await approve(scene);

  expect([(await cli(...MERGE)).stdout, github.merges]).toEqual([
    expect.not.stringContaining("failed"),
    ["lib#1", "service#1"],
  ]);
  expect(bare.run(["rev-parse", "main:vendor/lib"])).toBe(pulls.lib.mergeCommit);
});

test("a person's own bump during the wait is taken, and any other push is not", async () => {
  const scene = await trio({
    open: ["lib", "service"],
    workspace: WORKSPACE.replace("description: Prices", "afterMerge: release"),
    base: { lib: { "package.json": manifest({ name: "@acme/lib", version: "1.0.0" }) } },
    changes: { lib: { "package.json": manifest({ name: "@acme/lib", version: "1.1.0" }) } },
  });
  const { repos, pulls, cli, github } = scene;
  await approve(scene);
  const bump = (more = {}) => ({
    "package.json": JSON.stringify({
      name: "@acme/service",
      type: "module",
      main: "index.js",
      dependencies: { "@acme/lib": "^1.1.0" },
      ...more,
    }),
  });
  const planned = pulls.service.headSha;
  async function mergeWithPush(files) {
    const seen = github.requests.length;
    const running = cli(...MERGE);
    await until(() => github.requests.slice(seen).some(({ path }) => path.endsWith(`${pulls.lib.mergeCommit}/status`)));
    repos.service.commit("pricing", files);
    repos.lib.statuses.push({ sha: pulls.lib.mergeCommit, context: "release", state: "success" });
    const { stdout } = await running;
    repos.lib.statuses.length = 0;
    return stdout;
  }

  expect(await mergeWithPush(bump({ scripts: { postinstall: "true" } }))).toContain("Its head moved");
  repos.service.setRef("refs/heads/pricing", planned);
  expect(await mergeWithPush({ ...bump(), "vendor/pay.js": "" })).toContain("Its head moved");
  repos.service.setRef("refs/heads/pricing", planned);
  expect([await mergeWithPush(bump()), github.merges]).toEqual([
    expect.not.stringContaining("failed"),
    ["lib#1", "service#1"],
  ]);
});

test.each([
  [
    "a replace",
    "require example.test/lib v1.0.0\nreplace example.test/lib => ../lib\n",
    "(=> ../lib) in go.mod, as it is a folder outside",
  ],
  [
    "a pseudo-version",
    "require example.test/lib v1.0.1-0.20260101000000-HEAD\n",
    "in go.mod, as it is no merged commit",
  ],
])("the plan names %s that must not merge", async (_, requirement, words) => {
  const service = "module example.test/service\n";
  const scene = await trio({
    open: ["lib", "service"],
    base: {
      lib: { "go.mod": "module example.test/lib\n" },
      service: { "go.mod": `${service}require example.test/lib v1.0.0\n` },
    },
  });
  scene.repos.service.commit("pricing", {
    "go.mod": service + requirement.replace("HEAD", scene.pulls.lib.headSha.slice(0, 12)),
  });
  await approve(scene);
  expect((await scene.cli(...MERGE, "--dry-run")).stdout).toContain(words);
});

test.each([
  ["requirements.txt", "", "-e ../lib"],
  ["requirements.txt", "", "git+https://example.test/acme/lib.git@HEAD#egg=acme-lib"],
  ["go.work", "", "replace example.test/lib => ../lib"],
  ["Cargo.toml", "", 'lib = { path = "../lib" }'],
  ["Pipfile", 'acme-lib = "==1.0.0"', 'acme-lib = "==1.0.0"'],
])("a stale pin that Bugteam cannot update stops the merge: %s %s %s", async (file, before, after) => {
  const scene = await trio({
    open: ["lib", "service"],
    base: {
      lib: { "pyproject.toml": '[project]\nname = "acme-lib"\n', "prices.py": "cost = 1\n" },
      service: { "package.json": "{}", [file]: before },
    },
    changes: { lib: { "prices.py": "cost = 1\ntax = 2\n" }, service: { "use.py": "from prices import tax\n" } },
    workspace: WORKSPACE.replace("name: service", "name: service, consumes: [lib]"),
  });
  scene.repos.service.commit("pricing", { [file]: after.replace("HEAD", scene.pulls.lib.headSha) });
  scene.repos.lib.mergeMethods = ["squash"];
  await approve(scene);
  expect([(await scene.cli(...MERGE)).stdout, scene.github.merges]).toEqual([
    expect.stringMatching(new RegExp(`cannot update .* in ${file}`)),
    ["lib#1"],
  ]);
});

async function stack() {
  const scene = await trio({ open: ["lib"] });
  const { lib } = scene.repos;
  lib.setRef("refs/heads/rounding", lib.head("pricing"));
  lib.commit("rounding", { "round.js": "export {};\n" });
  const top = lib.openPull({ head: "rounding", base: "pricing" });
  for (const pull of lib.pulls) {
    await scene.cli("audit", "--pr", `acme/lib#${pull.number}`, "--post");
    pull.addReview("lead", { event: "APPROVE" });
  }
  return { ...scene, top };
}

test.each(["merge", "squash"])("a stacked pull request is moved to its parent's base after a %s", async (method) => {
  const { repos, cli, github, top } = await stack();
  repos.lib.mergeMethods = [method];
  expect((await cli("set", "status", "acme/lib#1")).stdout).not.toContain("lib#2");
  const { stderr, status } = await cli("set", "merge", "--pr", "acme/lib#2");
  expect(stderr).toMatch(/lib#2 +ready +at \w+ into main, once moved off pricing/);
  expect([status, github.merges, top.baseRef, repos.lib.file("main", "round.js")]).toEqual([
    0,
    ["lib#1", "lib#2"],
    "main",
    "export {};\n",
  ]);
});

test("a stack that GitHub manages enters a merge queue without a merge method", async () => {
  const { repos, cli, github } = await stack();
  for (const pull of repos.lib.pulls) pull.stack = repos.lib.pulls;
  repos.lib.hasMergeQueue = true;
  github.fault({
    match: ({ path }) => path.includes("/merge-async/"),
    when: "after",
    run: () => {
      for (const pull of repos.lib.pulls.filter(({ isQueued }) => isQueued))
        mergeNow(Object.assign(pull, { baseRef: "main" }), "queue");
    },
  });
  expect((await cli("set", "merge", "--pr", "acme/lib#2")).status).toBe(0);
  expect(github.merges).toEqual(["lib#1", "lib#2"]);
  expect(github.requests.find(({ method }) => method === "PUT").body).toEqual({ sha: expect.any(String) });
});

test("a stack that GitHub manages is merged by its top, in one request", async () => {
  const { repos, cli, github } = await stack();
  for (const pull of repos.lib.pulls) pull.stack = repos.lib.pulls;
  expect([(await cli("set", "merge", "--pr", "acme/lib#2")).status, github.merges]).toEqual([0, ["lib#1", "lib#2"]]);
  expect(github.requests.filter(({ method }) => method === "PUT").map(({ path }) => path)).toEqual([
    expect.stringMatching(/pulls\/2\/merge-async$/),
  ]);
});
