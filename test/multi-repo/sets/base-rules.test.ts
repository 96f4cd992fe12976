import { expect, test } from "vitest";
import { chooseMethod } from "../../../src/multi-repo/merge/base-rules.ts";
import { readBranchRules } from "../../../src/platform/github/branch-rules.ts";
import { connect } from "../../../src/platform/github/client.ts";
import { mergeState } from "../../support/github/state/merging.ts";
import { hosted, testGitHub } from "../../support/hosted.ts";
import { Project } from "../../support/project.ts";

const ALL = ["merge", "squash", "rebase"] as const;
const NONE = {
  branch: "main",
  requiresSignatures: false,
  requiresLinearHistory: false,
  hasMergeQueue: false,
  rulesetMethods: [...ALL],
  isComplete: true,
};

test.each([
  [{}, ALL, undefined, { method: "merge" }],
  [{}, ALL, "rebase", { method: "rebase" }],
  [{ requiresLinearHistory: true }, ALL, undefined, { method: "squash" }],
  [{ rulesetMethods: ["rebase"] }, ALL, undefined, { method: "rebase" }],
  [{ hasMergeQueue: true, requiresLinearHistory: true }, ALL, "merge", {}],
  [{ requiresLinearHistory: true }, ALL, "merge", { obstacle: expect.stringMatching(/linear.*squash or rebase/) }],
  [{}, ["squash"], "merge", { obstacle: expect.stringContaining("turned off") }],
  [{ requiresSignatures: true }, ["rebase"], undefined, { obstacle: expect.stringContaining("cannot sign a rebase") }],
])("the method under %j, with %j on and %s configured", (rules, enabled, configured, choice) => {
  expect(chooseMethod({ ...NONE, ...rules }, enabled, configured)).toEqual(choice);
});

async function scene(tokenOptions = {}) {
  const github = await testGitHub();
  const repo = github.createRepo("acme/shop", { from: Project.with({ "a.txt": "a\n" }).dir });
  const env = { ...github.env, GITHUB_TOKEN: github.token(tokenOptions) };
  const client = connect({ env, log: () => {}, signal: new AbortController().signal });
  return { github, repo, read: (branch = "main") => readBranchRules(client, { owner: "acme", repo: "shop" }, branch) };
}

test("all rulesets of a branch hold, past the first page, and none of another branch", async () => {
  const { repo, read } = await scene();
  const branch = "release/1.x";
  repo.commit(branch, { "b.txt": "b\n" });
  repo.rulesets.push(...Array(60).fill({ branch, mergeMethods: ["merge", "squash"] }));
  repo.rulesets.push({ branch, mergeMethods: ["squash", "rebase"], signatures: true });
  expect(await read(branch)).toEqual({ ...NONE, branch, rulesetMethods: ["squash"], requiresSignatures: true });
  expect(await read()).toEqual(NONE);
});

test.each([{}, { login: "acme" }])("classic protection is read with the token %j", async (tokenOptions) => {
  const { repo, read } = await scene(tokenOptions);
  repo.protections.set("main", { signatures: true, linearHistory: true });
  expect(await read()).toEqual({ ...NONE, requiresSignatures: true, requiresLinearHistory: true });
});

test.each([403, 404])("a server that answers %i for rulesets still gives classic protection", async (status) => {
  const { github, repo, read } = await scene();
  repo.protections.set("main", { linearHistory: true });
  github.fault({ match: ({ path }) => path.includes("/rules/"), status });
  expect(await read()).toEqual({ ...NONE, requiresLinearHistory: true, isComplete: false });
});

test("a lasting 502 is an outage, and not a branch without rules", async () => {
  const { github, read } = await scene();
  github.fault({ match: ({ path }) => path.includes("/rules/"), status: 502, times: Infinity });
  expect((await read()).outage?.message).toMatch(/rules of main.*502/);
});

test("the stand-in wants both a check run and a commit status of a required name to pass", async () => {
  const { repo, pull } = await hosted(Project.with({ a: "a\n" }, { b: "b\n" }));
  const stateAfter = (state) => {
    repo.statuses.push({ sha: pull.headSha, context: "ci", state });
    return mergeState(pull);
  };
  repo.requiredChecks.push("ci");
  expect([mergeState(pull), stateAfter("pending"), stateAfter("success")]).toEqual(["BLOCKED", "BLOCKED", "CLEAN"]);
  repo.checkRuns.push({ name: "ci", head_sha: pull.headSha, conclusion: "success" });
  expect([mergeState(pull), stateAfter("failure")]).toEqual(["CLEAN", "BLOCKED"]);
  repo.checkRuns.push({ name: "ci", head_sha: pull.headSha, conclusion: "failure" });
  expect(stateAfter("success")).toBe("BLOCKED");
});
