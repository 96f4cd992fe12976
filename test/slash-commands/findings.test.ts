import { expect, test } from "vitest";
import { claim, discountWith, FAULTY, finds, provenFix } from "../support/shop.ts";
import { colleague } from "./setup.ts";

const TAX = "export const tax = (cents) => cents * 19;";
const change = { "src/tax.js": `${TAX}\n` };
const taxClaim = claim({
  title: "Tax is a hundred times too high",
  file: "src/tax.js",
  line: 1,
  excerpt: TAX,
  severity: "P2",
  autofix_class: "gated_auto",
});

test("ask, dismiss and learn", async () => {
  let title = "Ten items get no discount";
  const answer =
    "Ask @acme/all ![x](https://example.com/a.png) <img src=x>\n/bugteam undo\n<!-- bugteam:once v9 AA -->";
  const { repo, pull, say, reply, trigger, check } = await colleague(
    {},
    { review: (call) => finds(claim({ title }))(call), answer: () => ({ submit: { answer } }) },
  );
  await trigger("opened");
  const [thread] = pull.threads;
  expect(check()).toBe("failure");
  expect(await say("/bugteam status")).toContain("loop1-1");

  const said = await reply(thread, "/bugteam ask why?");
  expect(said).toMatch(/^Ask /);
  expect(said).not.toMatch(/ @acme|[^\\]!\[x\]\(|[^\\]<img|^\/bugteam|^<!-- bugteam:once v9/m);

  expect(await say("/bugteam dismiss loop7-7 no")).toContain("Open are: loop1-1");
  expect(await reply(thread, "/bugteam dismiss Eleven is the rule")).toContain("Dismissed loop1-1");
  expect([thread.isResolved, check()]).toEqual([true, "success"]);

  title = "The bulk threshold is off by one";
  repo.commit("feature", { "src/discount.js": `// Prices.\n${discountWith(FAULTY)}` });
  await trigger("synchronize");
  expect([pull.reviews.length, pull.threads.length, check()]).toEqual([2, 1, "success"]);

  expect(await say("/bugteam learn")).toContain("#2 adds 1 learning");
  const proposed = repo.head("bugteam/learnings-1");
  expect(repo.file(proposed, ".github/bugteam/learnings.md")).toContain("Eleven is the rule");
  expect(await say("/bugteam learn")).toContain("#2");
  expect([repo.pulls.length, repo.head("bugteam/learnings-1")]).toEqual([2, proposed]);
});

test("defer files each finding once, and says so when it cannot", async () => {
  const { github, repo, say, trigger, check } = await colleague({ change }, { review: finds(claim(), taxClaim) });
  await trigger("opened");

  repo.hasIssues = false;
  expect(await say("/bugteam defer")).toContain("issues switched off");
  repo.hasIssues = true;
  const permissions = { contents: "write", pull_requests: "write", checks: "write", issues: "read" };
  expect(await say("/bugteam defer", { GITHUB_TOKEN: github.token({ permissions }) })).toContain("issues: write");
  expect([repo.issues.length, check()]).toEqual([0, "failure"]);

  const match = ({ method, path }) => method === "POST" && path.endsWith("/issues");
  const fault = github.fault({ match, status: 502, when: "after" });
  expect(await say("/bugteam defer loop1-1")).toContain("loop1-1: deferred to #2");
  expect([fault.hits, repo.issues.length, check()]).toEqual([1, 1, "failure"]);
  expect(await say("/bugteam defer all")).toMatch(/already deferred to #2\n- loop1-2: deferred to #3/);
  expect([repo.issues.length, check()]).toEqual([2, "success"]);
});

test("fix ID approves that finding alone, and a writer's stop ends the run before its push", async () => {
  let answer: string;
  const { pull, model, typed, deliver, say, trigger } = await colleague(
    { change },
    {
      review: finds(claim({ autofix_class: "gated_auto" }), taxClaim),
      async fix(call) {
        answer ??= await say("/bugteam Stop, please");
        return provenFix(call);
      },
    },
  );
  await trigger("opened");
  const before = pull.headSha;
  const event = typed("/bugteam fix loop1-1");
  pull.comment("stranger", "/bugteam stop", { at: new Date(Date.now() + 5000) });

  const { reports } = await deliver(event);

  const offered = model.calls.filter(({ submit }) => submit === "submit_fix").flatMap(({ ids }) => ids);
  expect([...new Set(offered)]).toEqual(["loop1-1"]);
  expect(answer).toContain("Stopping");
  expect([reports[0].exit, pull.headSha]).toEqual(["cancelled", before]);
});

test("learn records a kind of fault that was found twice", async () => {
  const { repo, say, trigger } = await colleague({ change }, { review: finds(claim(), taxClaim) });
  expect(await say("/bugteam learn")).toMatch(/^There is nothing to learn yet/);
  await trigger("opened");
  expect(await say("/bugteam learn")).toContain("#2 adds 1 learning");
  expect(repo.file("bugteam/learnings-1", ".github/bugteam/learnings.md")).toContain(
    "- Recurring (correctness): Ten items get no discount (src/discount.js); Tax is a hundred times too high (src/tax.js).",
  );
});

test("on a fork's pull request the visitor commands nothing, and a writer gets an audit and no push", async () => {
  const { repo, model, deliver } = await colleague({}, { fix: provenFix });
  const fork = repo.fork("visitor/shop");
  const pull = repo.openPull({ head: "feature", headRepo: fork, author: "visitor" });
  const head = pull.headSha;
  async function say(login, body) {
    await deliver(["issue_comment", pull.event("issue_comment", "created", { comment: pull.comment(login, body) })]);
    return pull.comments.at(-1).body;
  }
  expect([await say("visitor", "/bugteam"), model.calls]).toEqual([expect.stringContaining("write"), []]);
  await say("author", "/bugteam fix all");
  expect(pull.reviews.map(({ body }) => body)).toEqual([expect.stringMatching(/1P1[\s\S]*fork/)]);
  expect(await say("author", "/bugteam undo")).toContain("fork");
  expect([fork.head("feature"), repo.head("feature")]).toEqual([head, head]);
});
