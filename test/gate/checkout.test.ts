import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { FILE, fixing, manifest, pager, RIGHT_FIX, suite } from "../loop/fix/cases.ts";
import { run } from "../loop/setup.ts";
import { storeInLfs } from "../support/github/hosting/lfs.ts";
import { action, dispatch, hosted, testGitHub } from "../support/hosted.ts";
import { Project, scratch, writeFiles } from "../support/project.ts";
import { team } from "../support/shop.ts";

const hasLfs = spawnSync("git", ["lfs", "version"]).status === 0;
const reads = (path: string) => ({
  "test/data.test.js": suite({ data: `assert.equal(fs.readFileSync("${path}", "utf8"), "real")` }),
});

async function runInAction(env: object, more = {}) {
  const model = await team(fixing(RIGHT_FIX));
  return action({ env: { ...env, ...model.env(), ...more }, event: dispatch() });
}

function withSubmodule(project: Project, url: string, commit: string): Project {
  project.write({ ".gitmodules": `[submodule "lib"]\n\tpath = lib\n\turl = ${url}\n` });
  project.git("add", ".gitmodules");
  project.git("update-index", "--add", "--cacheinfo", `160000,${commit},lib`);
  project.git("commit", "--quiet", "-m", "Add the library");
  return project;
}

test.each(["../lib.git", "URL/acme/lib.git", "git@127.0.0.1:acme/lib.git"])(
  "a private submodule at %s is there for the tests",
  async (url) => {
    const [github, lib] = [await testGitHub(), Project.with({ "data.txt": "real" })];
    github.createRepo("acme/lib", { from: lib.dir, private: true });
    const project = withSubmodule(
      pager({}, reads("lib/data.txt")),
      url.replace("URL", github.env.GITHUB_SERVER_URL),
      lib.head(),
    );
    github
      .createRepo("acme/shop", { from: project.dir, private: true })
      .openPull({ head: "feature", title: "Count pages" });
    const { report } = await runInAction({ ...github.env, GITHUB_TOKEN: github.token() });
    expect([report.exit, report.gate?.hints, report.repairs], report.reason).toEqual(["converged", [], []]);
  },
);

test("a submodule that cannot be fetched is named", async () => {
  const { env, pull } = await hosted(withSubmodule(pager(), "../gone.git", "1".repeat(40)));
  await runInAction(env);
  expect(pull.reviews[0].body).toMatch(/The submodule lib could not be fetched from .*acme\/gone\.git/);
});

test("a local run takes a submodule from the user's checkout", async () => {
  const lib = Project.with({ "data.txt": "real" });
  const project = withSubmodule(pager({}, reads("lib/data.txt")), "../nowhere.git", lib.head());
  project.git("clone", "--quiet", lib.dir, "lib");
  const { report, fixes } = await run(project, fixing(RIGHT_FIX));
  expect([fixes[FILE]?.status, report.repairs], report.reason).toEqual(["proven", []]);
  expect(project.read(".git/config")).not.toContain("submodule");
});

test.runIf(hasLfs || process.env.CI)(
  "tests get the real file from Git LFS, and one that is missing is named",
  async () => {
    const project = pager({
      ".gitattributes": "*.bin filter=lfs diff=lfs merge=lfs -text\n",
      "big.bin": storeInLfs("real"),
      "lost.bin": storeInLfs("lost").replace(/sha256:./, "sha256:0"),
      ...reads("big.bin"),
    });
    // As on a hosted runner, where the filter is on for every repository.
    const HOME = scratch();
    writeFiles(HOME, { ".gitconfig": '[filter "lfs"]\n\tprocess = git-lfs filter-process\n\trequired = true\n' });
    const { env } = await hosted(project, { repo: { private: true } });
    const { report } = await runInAction(env, { HOME });
    expect([report.exit, report.gate?.setAside], report.reason).toEqual(["converged", []]);
    expect(report.gate?.hints).toEqual([expect.stringContaining("Git LFS could not fetch lost.bin.")]);
  },
);

test("when the gate cannot run, the review is still posted, nothing is pushed, and the check fails", async () => {
  const { env, pull, repo } = await hosted(pager({ "package.json": manifest("no-such-runner") }));
  const head = pull.headSha;
  const { report, status } = await runInAction(env);
  expect([report.exit, pull.headSha, pull.threads.length, repo.checkRuns.at(-1)?.conclusion]).toEqual([
    "error",
    head,
    1,
    "failure",
  ]);
  expect(pull.reviews[0].body).toMatch(/no-such-runner.*Install the program/);
  expect(status).not.toBe(0);
});
