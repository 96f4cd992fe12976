import { expect, test } from "vitest";
import { APP_WORKFLOW, serve } from "../../support/app.ts";
import { useFreshConnections } from "../../support/fresh-connections.ts";
import { startRunner } from "../../support/runner.ts";
import { claim, edit, fixWith, review, team, write } from "../../support/shop.ts";
import { libManifest, libraryAndService, testOf } from "./packages.ts";
import { OLD_USE } from "./setup.ts";

useFreshConnections();

const RENAMED = "export const price = (n) => n * 2;\n";
const WRONG_SIGN = "export const refund = (n) => total(n);\n";
const REFUND = { title: "A refund is positive", file: "index.js", line: 3, end_line: 3, excerpt: WRONG_SIGN.trim() };

test("a library and its service are linked, tested together, fixed and proven, released, pinned and merged", async () => {
  const { github, repos, pulls, publish } = await libraryAndService(
    {
      lib: { "package.json": libManifest("2.0.0"), "src/index.js": RENAMED },
      service: { "index.js": OLD_USE + WRONG_SIGN },
    },
    { base: APP_WORKFLOW, open: ["lib", "service", "web"] },
  );
  const { lib, service, web } = pulls;
  const model = await team({
    review: ({ context }) => (context.includes(WRONG_SIGN.trim()) ? review(claim(REFUND)) : review()),
    fix: (call) => {
      const reading = [
        ["read_file", { path: "@lib:src/index.js", start_line: null, end_line: null }],
        write("@lib:test/a.test.js", ""),
      ];
      const isRepair = JSON.stringify(call).includes("The gate fails");
      const refund = [
        edit("index.js", "=> total(n)", "=> -total(n)"),
        write("test/refund.test.js", testOf("refunds", "refund(2)", -4)),
      ];
      return isRepair
        ? fixWith(call, [edit("index.js", "{ cost }", "{ price as cost }")])
        : fixWith(call, [...reading, ...refund], "test/refund.test.js");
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
  expect(service.threads.map(({ comments }) => comments[0].body).join()).toContain(
    "Uses cost, which acme/lib#1 breaks",
  );
  expect(model.calls[0].context).toMatch(/@service: uses this repository[\s\S]*Money is in cents/);
  expect(await say("/bugteam merge")).toMatch(/acme\/lib#1 \| blocked \| its audit says not ready; it is not approved/);

  expect((await say("/bugteam set")).match(/\| success \|/g)).toHaveLength(3);
  expect(service.comments.find(({ body }) => body.includes("bugteam:status")).body).toContain("1 proven");
  expect(model.calls.findLast(({ submit }) => submit === "submit_fix").context).toMatch(
    /@lib \(acme\/lib#1\): this repository uses it; the checks run with this version[\s\S]*export const price/,
  );
  expect(repos.service.bare.run(["diff", "--name-only", "main", "pricing"]).split("\n")).toEqual([
    "index.js",
    "test/refund.test.js",
  ]);
  const [read, refused] = model.calls.findLast(({ submit }) => submit === "submit_fix").results;
  expect([read, refused]).toEqual([
    expect.stringContaining("const price"),
    expect.stringContaining("can only be read"),
  ]);
  expect(lib.threads.filter(({ isResolved }) => !isResolved)).toEqual([]);
  expect(lib.reviews.at(-1).body).toContain("Merge order matters");

  for (const pull of [lib, service, web]) pull.addReview("lead", { event: "APPROVE" });
  repos.web.requiredChecks.push("bugteam", "bugteam/set");
  github.fault({ match: ({ method }) => method === "PUT", when: "after", run: () => publish("2.0.0", RENAMED) });
  expect(await say("/bugteam merge")).toContain("The set has merged.");
  expect(repos.service.file("main", "package.json")).toContain('"@acme/lib": "^2.0.0"');
  expect(repos.service.file("main", "package-lock.json")).toContain("2.0.0.tgz");
  expect(github.merges).toEqual(["lib#1", "service#1", "web#1"]);
  expect(web.body.match(/\| merged \|/g)).toHaveLength(3);
  const page = await fetch(`${server.url}/dashboard/sets`, { headers: { authorization: "Bearer dashboard-token" } });
  expect(await page.text()).toContain("acme/service#1");

  expect(await say("/bugteam undo lib service")).toMatch(/acme\/service#2[\s\S]*acme\/lib#2/);
  expect([repos.lib.pulls[1].body, repos.web.pulls.length]).toEqual([
    expect.stringContaining("Depends-On: acme/service#2"),
    1,
  ]);
  expect(repos.lib.file("bugteam/revert-1", "src/index.js")).toContain("const cost");
}, 300_000);
