import { expect, test } from "vitest";
import { until } from "../../support/app.ts";
import { bugteam } from "../../support/process.ts";
import { Project } from "../../support/project.ts";
import { libManifest, libraryAndService, USES_TAX, WITH_TAX } from "./packages.ts";
import { trio } from "./setup.ts";

const PERMISSIONS = { contents: "write", pull_requests: "write", issues: "write", checks: "read" };

test("a personal token merges a set whose release comes late, though npm prefers its cache", async () => {
  const { github, repos, pulls, env, audit, publish, registry } = await libraryAndService({
    lib: { "package.json": libManifest("1.1.0"), "src/index.js": WITH_TAX },
    service: USES_TAX,
  });
  repos.service.commit("pricing", { ".npmrc": `${registry.npmrc}prefer-offline=true\n` });
  repos.lib.world.findRepo("acme/.github").setRole("lead", "read");
  const GITHUB_TOKEN = github.token({ login: "lead", permissions: { ...PERMISSIONS, statuses: "write" } });
  for (const name of ["lib", "service"]) {
    await audit(name, { GITHUB_TOKEN });
    pulls[name].addReview("lead", { event: "APPROVE" });
  }

  registry.asked.length = 0;
  const merging = bugteam(new Project(), ["set", "merge", "--pr", "acme/service#1"], { ...env, GITHUB_TOKEN });
  await Promise.race([merging, until(() => github.merges.length > 0 && registry.asked.includes("@acme/lib"))]);
  publish("1.1.0", WITH_TAX);
  const { status, stdout, stderr } = await merging;

  expect([status, github.merges], stdout + stderr).toEqual([0, ["lib#1", "service#1"]]);
  expect(stderr).toMatch(/Last seen: .*No matching version found for @acme\/lib@\^1\.1\.0/);
  expect(stderr.match(/writes commit statuses instead/g)).toHaveLength(1);
  const written = github.requests.filter(
    ({ write, path }) => write && path.endsWith(`/statuses/${pulls.service.headSha}`),
  );
  const states = Object.fromEntries(written.map(({ body }) => [body.context, body.state]));
  expect(states).toEqual({ bugteam: "success", "bugteam/set": "success" });
  expect(stdout + stderr).not.toContain("checks: write");
  expect(pulls.service.reviews.at(-1).body).toContain("except for a pin update");
  expect(pulls.service.reviews.at(-1).body).not.toMatch(/set BUGTEAM_MODEL/i);
}, 180_000);

test("a personal token that cannot write statuses is told the permission that it can have", async () => {
  const { github, audit } = await trio({ open: ["lib"] });
  const report = await audit("lib", { GITHUB_TOKEN: github.token({ login: "lead", permissions: PERMISSIONS }) });
  expect(JSON.stringify(report)).toContain("statuses: write");
  expect(JSON.stringify(report)).not.toContain("checks: write");
});
