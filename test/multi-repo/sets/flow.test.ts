import { expect, test } from "vitest";
import { APP_WORKFLOW, serve } from "../../support/app.ts";
import { startRunner } from "../../support/runner.ts";
import { edit, fixWith, review, team, write } from "../../support/shop.ts";
import { RENAME, trio } from "./setup.ts";

// The service's tests get the library as its pull request has it, as a preview release would give it.
const INSTALL = `mkdir -p node_modules/@acme/lib && cp preview.js node_modules/@acme/lib/index.js && echo '{"type":"module"}' > node_modules/@acme/lib/package.json`;
const SERVICE = {
  ...APP_WORKFLOW,
  "preview.js": RENAME["index.js"],
  ".gitignore": "node_modules\n",
  ".github/bugteam.yml": JSON.stringify({ gate: { setup: INSTALL, commands: ["true"], testFile: "node {file}" } }),
};
const PROOF =
  'import assert from "node:assert/strict";\nconst { total } = await import("../index.js").catch(() => ({}));\nassert.equal(total?.(2), 4);\n';

test("three repositories are linked, a break is found in the consumer, fixed and proven, and they merge in order", async () => {
  const { github, repos, pulls } = await trio({
    base: { lib: APP_WORKFLOW, service: SERVICE, web: APP_WORKFLOW },
    changes: { lib: RENAME },
  });
  const { lib, service, web } = pulls;
  const model = await team({
    review: () => review(),
    fix: (call) => {
      const edits = [edit("index.js", "{ cost }", "{ price as cost }"), write("test/total.test.js", PROOF)];
      return fixWith(
        call,
        [
          ["read_file", { path: "@lib:index.js", start_line: null, end_line: null }],
          write("@lib:test/a.test.js", ""),
          ...edits,
        ],
        "test/total.test.js",
      );
    },
  });
  const app = github.createApp();
  app.install("acme");
  startRunner(github, model.env());
  const server = await serve(github, app, { env: { ...model.env(), BUGTEAM_DASHBOARD_TOKEN: "dashboard-token" } });
  const say = async (body, pull = web) => {
    await app.deliver("issue_comment", pull.event("issue_comment", "created", { comment: pull.comment("lead", body) }));
    await server.idle(200);
    return pull.comments.findLast((comment) => comment.body.includes("bugteam:once")).body;
  };
  const setCheck = (pull) => pull.repo.checkRuns.findLast(({ name }) => name === "bugteam/set").conclusion;

  await app.deliver("pull_request", lib.event("pull_request", "opened"));
  await server.idle();
  expect(web.body).toMatch(
    /^My own words\.[\s\S]*\| 1 \| acme\/lib#1[\s\S]*\| 2 \| acme\/service#1[\s\S]*\| 3 \| acme\/web#1[\s\S]*```mermaid/,
  );
  expect([lib, service, web].map(setCheck)).toEqual(["success", null, null]);
  expect(lib.threads[0].comments[0].body).toContain("service:index.js:1");
  expect(service.reviews[0].body).toContain("Uses cost, which acme/lib#1 breaks");
  expect(model.calls[0].context).toMatch(/@service: uses this repository[\s\S]*Money is in cents/);
  expect(await say("/bugteam merge")).toMatch(/acme\/lib#1 \| blocked \| its audit says not ready; it is not approved/);

  expect((await say("/bugteam set")).match(/\| success \|/g)).toHaveLength(3);
  expect(service.comments.find(({ body }) => body.includes("bugteam:status")).body).toContain("1 proven");
  const [read, refused] = model.calls.findLast(({ submit }) => submit === "submit_fix").results;
  expect([read, refused]).toEqual([
    expect.stringContaining("const price"),
    expect.stringContaining("can only be read"),
  ]);
  expect(lib.threads.map(({ isResolved }) => isResolved)).toEqual([true, false]);
  expect(lib.threads[1].comments[0].body).toContain("P3: Merge order matters");

  for (const pull of [lib, service, web]) pull.addReview("lead", { event: "APPROVE" });
  repos.web.requiredChecks.push("bugteam", "bugteam/set");
  expect(await say("/bugteam merge")).toContain("The set has merged.");
  expect(github.merges).toEqual(["lib#1", "service#1", "web#1"]);
  expect(web.body.match(/\| merged \|/g)).toHaveLength(3);
  const page = await fetch(`${server.url}/dashboard/sets`, { headers: { authorization: "Bearer dashboard-token" } });
  expect(await page.text()).toContain("acme/service#1");

  expect(await say("/bugteam undo lib service")).toMatch(/acme\/service#2[\s\S]*acme\/lib#2/);
  expect([repos.lib.pulls[1].body, repos.web.pulls.length]).toEqual([
    expect.stringContaining("Depends-On: acme/service#2"),
    1,
  ]);
  expect(repos.lib.file("bugteam/revert-1", "index.js")).toContain("const cost");
}, 300_000);
