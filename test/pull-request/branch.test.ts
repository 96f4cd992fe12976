import { expect, test } from "vitest";
import { Repository } from "../../src/platform/git/repository.ts";
import { connect } from "../../src/platform/github/client.ts";
import { PullBranch } from "../../src/pull-request/branch.ts";
import { hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { fixWith, MEND, MENDED, roles } from "../support/shop.ts";
import { scene } from "./setup.ts";

test("a token that expires during the run is renewed, for git and for the API", async () => {
  const { run, github, pull, resolved } = await scene();
  let token = github.token();
  const renew = async () => {
    token = github.token();
    return true;
  };
  const expire = () => github.expire(token);
  github.fault({ match: ({ service }) => service === "git-receive-pack", run: expire });
  github.fault({ match: ({ path }) => path.endsWith("/replies"), run: expire });

  const report = await run({ credentials: { token: async () => token, renew } });

  expect([report.exit, report.lastCommit, resolved()]).toEqual(["converged", pull.headSha, [true]]);
  expect(pull.threads[0].comments).toHaveLength(2);
  expect([github.requests, github.gitRequests].map((log) => log.some(({ status }) => status === 401))).toEqual([
    true,
    true,
  ]);
});

test("a token that is refused again after one renewal is an error", async () => {
  const { audit, github } = await scene();
  const credentials = { token: async () => "ghs_revoked", renew: async () => true };
  await expect(audit({ credentials })).rejects.toThrow("401");
  expect(github.requests).toHaveLength(2);
});

test("has GitHub sign the fix where the branch requires it, once even if the answer is lost", async () => {
  const { run, github, repo, pull } = await scene({ repo: { requireSignedCommits: true } });
  github.fault({ match: ({ operation }) => operation === "createCommitOnBranch", when: "after", status: 502 });
  expect((await run()).exit).toBe("converged");
  expect([...repo.signed]).toEqual([pull.headSha]);
  expect(repo.file("feature", "src/discount.js")).toContain(MENDED);
  expect(pull.threads[0].comments[1].body).toContain(`Fixed in ${pull.headSha}`);
});

test("a branch that is deleted during the fix is not brought back", async () => {
  const { run, repo, pull, model } = await scene();
  model.script = roles({
    fix(call) {
      repo.bare.run(["update-ref", "-d", "refs/heads/feature"]);
      return fixWith(call, [MEND]);
    },
  });
  expect(await run()).toMatchObject({ exit: "error", reason: expect.stringContaining("was deleted") });
  expect(repo.head("feature")).toBeUndefined();
  expect(pull.threads[0].comments.map(({ body }) => body).join()).not.toContain("Fixed in");
});

test("a fork is audited at its own head, runs no code, and cannot pass by resolving a thread", async () => {
  const config = 'analyzers: [{ name: "lint", command: "exit 9" }]\n';
  const { run, repo, checks } = await scene({ config, repo: { private: false } });
  const fork = repo.fork("visitor/shop");
  const head = fork.commit("feature", { "README.md": "A shop\n" });
  const pull = repo.openPull({ head: "feature", headRepo: fork, author: "visitor" });
  const pushes = repo.pushes.length;

  const report = await run({ number: 2 });
  expect([report.lastCommit, report.coverage.failedReviewers, checks(head)]).toEqual([head, [], ["failure"]]);
  expect(pull.comments[0].body).toContain("audit-only");

  pull.resolve(pull.threads[0], "visitor");
  expect((await run({ number: 2 })).findings).toHaveLength(1);
  expect([pull.headSha, repo.pushes.length]).toEqual([head, pushes]);
});

test("signs the fix from the start where only the base requires signed commits", async () => {
  const { env, model, github, repo, pull } = await scene();
  repo.rulesets.push({ branch: "main", signatures: true });
  const { report } = await reportOf(new Project(), ["run", "--pr", "acme/shop#1"], { ...env, ...model.env() });
  expect(report.exit).toBe("converged");
  expect([...repo.signed]).toEqual([pull.headSha]);
  expect(github.gitRequests.filter(({ service }) => service === "git-receive-pack")).toEqual([]);
});

test("says why it cannot sign an executable file for the base, and pushes nothing", async () => {
  const shop = Project.with({ "a.txt": "a\n" }, { "b.txt": "b\n" });
  const { env, repo } = await hosted(shop);
  const parent = repo.head("feature");
  repo.setRef("refs/heads/script", parent);
  repo.protections.set("main", { signatures: true });
  shop.git("update-index", "--chmod=+x", "a.txt");
  const github = connect({ env, log: () => {}, signal: new AbortController().signal });
  const ref = { owner: "acme", repo: "shop" };
  const remote = github.remote(await Repository.open(shop.dir, { PATH: process.env.PATH }), ref);
  const draft = { parent, tree: shop.git("write-tree"), message: "Make it executable\n" };
  const appended = new PullBranch(github, remote, ref, "script", "main", () => {}).append(draft);
  await expect(appended).rejects.toThrow(/Nothing was pushed.*a\.txt/);
  expect(repo.head("script")).toBe(parent);
});
