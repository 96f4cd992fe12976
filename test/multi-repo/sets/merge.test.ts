import fc from "fast-check";
import { expect, test } from "vitest";
import { mergeInOrder } from "../../../src/multi-repo/merge/merge-order.ts";
import { inOrder, reachable } from "../../../src/util/graph.ts";
import { until } from "../../support/app.ts";
import { merge } from "../../support/github/state/merging.ts";
import { trio, WORKSPACE } from "./setup.ts";

const MERGE = ["set", "merge", "--pr", "acme/web#1"];
const merging =
  (name) =>
  ({ method, path }) =>
    method === "PUT" && path.includes(`/${name}/`);

async function ready(options) {
  const scene = await trio(options);
  await Promise.all(Object.keys(scene.pulls).map((name) => scene.audit(name)));
  for (const pull of Object.values(scene.pulls)) pull.addReview("lead", { event: "APPROVE" });
  return scene;
}

test("nothing ever merges before what it depends on, whatever fails and however often it resumes", async () => {
  const node = fc.integer({ min: 0, max: 6 });
  const property = fc.asyncProperty(
    fc.array(fc.tuple(node, node)),
    fc.array(fc.array(fc.tuple(node, fc.boolean())), { maxLength: 3 }),
    async (edges, rounds) => {
      const nodes = [3, 0, 6, 1, 5, 2, 4];
      const needs = (of) => edges.filter(([from]) => from === of).map(([, to]) => to);
      const sorted = inOrder(nodes, needs);
      expect("cycle" in sorted).toBe(nodes.some((one) => reachable(one, needs).has(one)));
      if ("cycle" in sorted) return;
      const [merged, released] = [new Set(), new Set()];
      const early = [];
      for (const faults of [...rounds, []]) {
        const fail = (at, inRelease) => {
          if (faults.some(([where, when]) => where === at && when === inRelease)) throw new Error("no");
        };
        await mergeInOrder(sorted.order, {
          needs,
          isMerged: (one) => merged.has(one),
          async merge(one) {
            if (merged.has(one) || needs(one).some((need) => !merged.has(need) || !released.has(need))) early.push(one);
            fail(one, false);
            merged.add(one);
          },
          async release(one) {
            fail(one, true);
            released.add(one);
          },
        });
      }
      expect([early, merged.size]).toEqual([[], 7]);
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 500 });
});

test("a member that somebody merged early does not let what follows it overtake a failure", async () => {
  const merged = [];
  const merge = async (node) => (node === 0 ? Promise.reject(new Error("no")) : void merged.push(node));
  await mergeInOrder([0, 1, 2], {
    needs: (node) => (node > 0 ? [node - 1] : []),
    isMerged: (node) => node === 1,
    merge,
    release: async () => {},
  });
  expect(merged).toEqual([]);
});

test("a head that moves mid-merge stops its dependents, and a crash is resumed", async () => {
  const { builtCli, github, repos, pulls, cli, audit } = await ready();
  expect([(await cli(...MERGE, "--dry-run")).stdout.match(/ready/g).length, github.merges]).toEqual([3, []]);
  github.fault({ match: merging("lib"), when: "after", status: 502 });
  github.fault({ match: merging("service"), run: () => repos.service.commit("pricing", { "late.js": "" }) });
  const moved = await cli(...MERGE);
  expect([moved.status, github.merges]).toEqual([2, ["lib#1"]]);
  expect(moved.stdout).toMatch(/lib#1 +merged\n.*service#1 +failed +Its head moved.*\n.*web#1 +skipped/);
  expect((await cli("set", "status", "acme/web#1")).stdout).toMatch(
    /service#1 +open +acme\/lib#1 +blocked: its head, \w+, has not been audited/,
  );

  await audit("service");
  const running = builtCli(...MERGE);
  github.fault({
    match: merging("service"),
    when: "after",
    run: () => {
      running.kill("SIGKILL");
      return running;
    },
  });
  await running;
  repos.web.requiredChecks.push("bugteam/set");
  repos.web.mergeMethods = ["squash"];
  expect([(await cli(...MERGE)).status, github.merges, pulls.web.state]).toEqual([
    0,
    ["lib#1", "service#1", "web#1"],
    "merged",
  ]);
});

test("waits for a merge queue and for a release, obeys an abort, and bypasses no rule", async () => {
  const { github, repos, pulls, cli } = await ready({
    workspace: WORKSPACE.replace("description: Prices", "afterMerge: release"),
    open: ["lib", "web"],
  });
  repos.lib.hasMergeQueue = true;
  const aborted = cli(...MERGE);
  await until(() => pulls.lib.isQueued);
  await cli(...MERGE, "--abort");
  expect([(await aborted).stdout, pulls.lib.isQueued]).toEqual([expect.stringContaining("aborted"), false]);

  repos.web.requiredChecks.push("security");
  const running = cli(...MERGE);
  await until(() => pulls.lib.isQueued);
  const sha = merge(pulls.lib, "queue");
  await until(() => github.requests.some(({ path }) => path.endsWith(`${sha}/status`)));
  expect(github.merges).toEqual(["lib#1"]);
  repos.lib.statuses.push({ sha, context: "release", state: "success" });
  expect([(await running).stdout, github.merges]).toEqual([
    expect.stringContaining("merge state as blocked"),
    ["lib#1"],
  ]);
});

test("only each workflow's newest run counts, and a job of the same name in another workflow hides nothing", async () => {
  const { github, repos, pulls, cli, env } = await ready({ open: ["lib"] });
  env.GITHUB_TOKEN = github.token({
    permissions: { contents: "write", pull_requests: "write", checks: "write", statuses: "read", actions: "read" },
  });
  const { checkRuns, eventRuns } = repos.lib;
  function ran(workflow_id: number, conclusion: string | null, hasJob = true) {
    const id = repos.lib.world.nextId();
    eventRuns.push({
      id,
      name: "CI",
      workflow_id,
      event: "pull_request",
      head_sha: pulls.lib.headSha,
      conclusion,
      check_suite_id: id,
    });
    if (hasJob) checkRuns.push({ ...checkRuns[0], id, name: "test", conclusion, check_suite: { id } });
  }
  const plan = async () => (await cli("set", "merge", "--pr", "acme/lib#1", "--dry-run")).stdout;

  ran(1, "cancelled");
  ran(1, null, false);
  expect(await plan()).toContain('the check "CI" is pending');
  ran(1, "success");
  expect(await plan()).toContain("ready");
  ran(2, "failure");
  ran(2, "skipped");
  ran(1, "success");
  expect(await plan()).toContain('the check "test" failed');
});

test("the base's rules block a set before its first merge, and decide the method", async () => {
  const { github, repos, pulls, cli } = await ready({ open: ["lib", "service"] });
  const command = ["set", "merge", "--pr", "acme/service#1"];
  repos.service.mergeMethods = ["merge"];
  repos.service.protections.set("main", { linearHistory: true, signatures: true });
  for (const flags of [["--dry-run"], []]) {
    const { status, stdout, stderr } = await cli(...command, ...flags);
    expect([status, github.merges]).toEqual([1, []]);
    expect(stdout + stderr).toMatch(/service#1 +blocked +no merge method.*linear history.*1 commit without a verified/);
  }

  repos.service.mergeMethods = ["merge", "squash"];
  repos.service.signed.add(pulls.service.headSha);
  expect((await cli(...command)).status).toBe(0);
  const merges = github.requests.filter(({ method }) => method === "PUT");
  expect(merges.map(({ body }) => body.merge_method)).toEqual(["merge", "squash"]);
});

test("no member merges while GitHub fails to give the rules of a later one", async () => {
  const { github, cli } = await ready({ open: ["lib", "service"] });
  github.fault({ match: ({ path }) => path.includes("/service/rules/"), status: 502, times: Infinity });
  const { status, stdout, stderr } = await cli("set", "merge", "--pr", "acme/service#1");
  expect([status, github.merges]).toEqual([2, []]);
  expect(stdout + stderr).toMatch(/Cannot read the rules of main in acme\/service.*502/);
});

test("a sibling's title is posted as text, even where its link is cut", async () => {
  const { pulls, cli } = await ready({ open: ["lib", "service"] });
  pulls.lib.title = `After GH-7 ${"a".repeat(64)} [b](https://e.test/a/long/path)`;
  await cli("set", "merge", "--pr", "acme/service#1");
  expect(pulls.service.body).toMatch(/After GH-\u200B7 a+ \\\[b]\(`https:\/\/e\.test\/a\/lo…` \|/);
});
