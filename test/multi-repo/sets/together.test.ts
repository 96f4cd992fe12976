import { expect, test } from "vitest";
import { readMarker } from "../../../src/pull-request/markers.ts";
import { until } from "../../support/app.ts";
import { COST, libManifest, libraryAndService, testOf, USES_TAX, WITH_TAX } from "./packages.ts";

const ADDS_TAX = { "package.json": libManifest("1.1.0"), "src/index.js": WITH_TAX };
const MERGE = ["set", "merge", "--pr", "acme/service#1"];

test("a change of behaviour that fails a consumer's test is a P1, which only a run can end", async () => {
  const { cli, repos, audit } = await libraryAndService({ lib: { "src/index.js": COST.replace("2", "3") } });
  const run = async () => JSON.parse((await cli("run", "--pr", "acme/lib#1", "--format", "json")).stdout);

  const { findings, verdict } = await run();
  expect([verdict, findings]).toMatchObject([
    "not_ready",
    [
      {
        severity: "P1",
        title: expect.stringMatching(/service fail: .*doubles/),
        evidence: [expect.stringContaining("6 !== 4")],
      },
    ],
  ]);
  repos.lib.commit("pricing", { "src/index.js": COST.replace("n * 2", "n + n") });
  expect((await audit("lib")).report.verdict).toBe("not_ready");
  const after = await run();
  expect([after.verdict, after.coverage.notes]).toEqual([
    "ready",
    expect.arrayContaining(["No test of service fails because of this change."]),
  ]);
}, 120_000);

test("a merge that is killed between its stages carries on, and waits for the release, the checks and the approval", async () => {
  const { builtCli, cli, github, repos, pulls, audit, publish, registry } = await libraryAndService({
    lib: ADDS_TAX,
    service: USES_TAX,
  });
  const ci = (state: string) => repos.service.statuses.push({ sha: pulls.service.headSha, context: "ci", state });
  for (const name of ["lib", "service"]) {
    await audit(name);
    pulls[name].addReview("lead", { event: "APPROVE" });
  }
  ci("failure");
  const planned = pulls.service.headSha;
  expect((await cli(...MERGE, "--dry-run")).stdout).toMatch(
    /service#1 +ready +at \w+ into main, after updating @acme\/lib \(\^1\.0\.0\) in package\.json, as it lacks what this change uses/,
  );
  async function killWhen(condition: () => unknown) {
    const running = builtCli(...MERGE);
    await Promise.race([
      until(condition),
      running.then(({ stdout, stderr }) => Promise.reject(new Error(stdout + stderr))),
    ]);
    running.kill("SIGKILL");
    await running;
  }

  const asked = registry.asked.length;
  await killWhen(() => registry.asked.length > asked);
  expect([github.merges, pulls.service.headSha]).toEqual([["lib#1"], planned]);

  publish("1.1.0", WITH_TAX);
  await killWhen(() => pulls.service.headSha !== planned);
  pulls.service.allReviews.find(({ state }) => state === "APPROVED").state = "DISMISSED";

  const resumed = builtCli(...MERGE);
  const looks = () => github.requests.filter(({ path }) => path.endsWith(`${pulls.service.headSha}/status`)).length;
  const afterLooks = (more: number, from = looks()) => until(() => looks() >= from + more);
  await afterLooks(4);
  ci("success");
  await afterLooks(4);
  expect(github.merges).toEqual(["lib#1"]);
  pulls.service.addReview("lead", { event: "APPROVE" });
  const { status, stderr } = await resumed;
  expect([status, github.merges]).toEqual([0, ["lib#1", "service#1"]]);
  expect(stderr).toMatch(/Waiting for its checks[\s\S]*Waiting for its approval/);
  expect(repos.service.bare.run(["log", "--format=%s", `${planned}..pricing`])).toBe(
    "chore(deps): update @acme/lib to 1.1.0",
  );
  expect(repos.service.file("main", "package-lock.json")).toContain("1.1.0.tgz");
}, 180_000);

test("a pin is not pushed if the release fails the gate", async () => {
  const { cli, github, pulls, audit, publish } = await libraryAndService({ lib: ADDS_TAX, service: USES_TAX });
  for (const name of ["lib", "service"]) {
    await audit(name);
    pulls[name].addReview("lead", { event: "APPROVE" });
  }
  const planned = pulls.service.headSha;
  publish("1.1.0", WITH_TAX.replace("10", "5"));
  const { status, stdout } = await cli(...MERGE);
  expect([status, github.merges, pulls.service.headSha]).toEqual([2, ["lib#1"], planned]);
  expect(stdout).toMatch(/the gate fails, so nothing was pushed: .*adds tax/);
}, 120_000);

test("a consumer that needs only a change of behaviour waits for the provider's tag", async () => {
  const tripled = COST.replace("2", "3");
  const { cli, github, repos, pulls, audit, publish } = await libraryAndService({
    lib: { "src/index.js": tripled },
    service: { "test/total.test.js": testOf("triples", "total(2)", 6) },
  });
  for (const name of ["lib", "service"]) {
    await audit(name);
    pulls[name].addReview("lead", { event: "APPROVE" });
  }
  const running = cli(...MERGE);
  await until(() => pulls.service.comments.some(({ body }) => readMarker("status", body)?.tried));
  expect(github.merges).toEqual(["lib#1"]);
  publish("1.0.1", tripled);
  repos.lib.setRef("refs/tags/v1.0.1", pulls.lib.mergeCommit);
  expect([(await running).status, repos.service.file("main", "package.json")]).toEqual([
    0,
    expect.stringContaining("^1.0.1"),
  ]);
});

test("a change that breaks the provider's own build is a P1", async () => {
  const { cli } = await libraryAndService({
    lib: { "package.json": libManifest("1.0.0").replace("cp src", "cp gone") },
  });
  const { findings } = JSON.parse((await cli("run", "--pr", "acme/lib#1", "--format", "json")).stdout);
  expect(findings).toMatchObject([{ severity: "P1", title: "service cannot install this change" }]);
});
