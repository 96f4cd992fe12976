import { expect, test } from "vitest";
import { configSchema } from "../../src/core/config/schema.ts";
import { blockFor } from "../../src/multi-repo/sets/view.ts";
import { filteredOut } from "../../src/slash-commands/triggers/filters.ts";
import { installed } from "../app/setup.ts";
import { action, dispatch, hosted, jobOf } from "../support/hosted.ts";
import { bugteam } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { claim, finds, shop, team } from "../support/shop.ts";

const IGNORING = 'triggers: { ignoreHeadBranches: ["feat*"] }';

async function withWorkflow(files = {}, scripts = {}) {
  const [site, model] = await Promise.all([hosted(shop(files)), team(scripts)]);
  const { env, inputs } = jobOf(site.github, "bugteam", "work");
  const run = (event) => action({ env: { ...env, ...model.env() }, inputs, event });
  return { ...site, model, run, open: () => run(["pull_request", site.pull.event("pull_request", "opened")]) };
}

test.each([
  [{ ignoreHeadBranches: ["release/*"] }, false, "its branch is in triggers.ignoreHeadBranches"],
  [{ ignoreHeadBranches: ["release/*"] }, true, undefined],
  [{ ignoreHeadBranches: ["main"] }, false, undefined],
  [{ headBranches: ["feature/*"] }, false, "its branch is not in triggers.headBranches"],
  [{ headBranches: ["feature/*", "release/*"] }, false, undefined],
])("the triggers %j on release/1.2 (a fork's: %s) give: %s", (triggers, isCrossRepository, reason) => {
  const pull = { author: "author", labels: [], baseRefName: "main", headRefName: "release/1.2", isCrossRepository };
  expect(filteredOut(configSchema.parse({ triggers }).triggers, pull as never)).toBe(reason);
});

test("the Action gives an ignored branch a neutral check", async () => {
  const { open, repo, model } = await withWorkflow({ config: IGNORING });
  await open();
  expect([repo.checkRuns.at(-1).conclusion, model.calls]).toEqual(["neutral", []]);
});

test("the App gives an ignored branch a neutral check", async () => {
  const { announce, server, repo, model } = await installed({ config: IGNORING });
  await announce("opened");
  await server.idle();
  expect([repo.checkRuns.at(-1).conclusion, model.calls]).toEqual(["neutral", []]);
});

test("a model's links are posted as text, and an audit says nothing of CI", async () => {
  const linking = finds(
    claim({
      title: "Ten **items** get [none](//e.test)",
      why_it_matters: "See https://e.test/a.",
      evidence: ["As in #12 and GH-13."],
    }),
  );
  const { open, pull } = await withWorkflow({}, { review: linking });
  await open();
  const { body } = pull.threads[0].comments[0];
  expect(body).toContain("**P1: Ten \\*\\*items\\*\\* get \\[none](//e.test)**");
  expect(body).toContain("See `https://e.test/a`.");
  expect(body).toContain("As in #\u200B12 and GH-\u200B13.");
  expect(pull.comments[0].body).not.toContain("Your CI");
});

test("after a push with the job's token, the status and an undo say how to start CI, and that the rules are unknown", async () => {
  const { run, pull, github } = await withWorkflow();
  github.fault({ match: ({ path }) => path.includes("/rules/"), status: 502, times: Infinity });
  await run(dispatch());
  const status = pull.comments[0].body;
  const comment = pull.comment("author", "/bugteam undo");
  await run(["issue_comment", pull.event("issue_comment", "created", { comment })]);
  const answer = pull.comments.find(({ body }) => body.includes("Reverted")).body;
  for (const body of [status, answer]) {
    expect(body).toContain("`push` workflows never start. Approve the waiting runs");
    expect(body).toMatch(/Cannot read the rules of main.*If main requires signed commits/);
  }
});

test("a sibling's title is cut, and then escaped", () => {
  const title = `${"a".repeat(75)} [b](https://e.test/a/long/path)`;
  const members = [1, 2].map((number) => ({
    ref: { owner: "acme", repo: "shop", number },
    facts: { title, state: "OPEN", repository: { isPrivate: false } },
    needs: [],
  }));
  expect(blockFor({ members } as never, members[0] as never)).toContain(" \\[b](`https://e.test/a/lo…` |");
});

test("the Markdown and the reference in a file name stay text", async () => {
  const project = Project.with({ a: "a\n" }, { "**a** #12.txt": `${"<".repeat(7)} HEAD\n` });
  const { stdout } = await bugteam(project, ["audit", "--format", "markdown"]);
  expect(stdout).toContain("| \\*\\*a\\*\\* #\u200B12.txt:1 |");
});
