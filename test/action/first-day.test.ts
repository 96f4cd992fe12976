import { describe, expect, test } from "vitest";
import { action, dispatch, hosted, jobOf } from "../support/hosted.ts";
import type { Script } from "../support/model/index.ts";
import { claim, finds, fixWith, GATE, provenFix, shop, team } from "../support/shop.ts";

/** The shop, with the shipped workflow's jobs. */
async function installed(files: Parameters<typeof shop>[0] = {}, scripts: Record<string, Script> = {}, options = {}) {
  const [site, model] = await Promise.all([hosted(shop(files), options), team(scripts)]);
  const { github, repo } = site;
  const jobs = {
    answer: jobOf(github, "bugteam", "answer"),
    work: jobOf(github, "bugteam", "work"),
    forks: jobOf(github, "bugteam-forks", "audit"),
  };
  const run = (job: keyof typeof jobs, event: [string, unknown], env = {}) =>
    action({ env: { ...jobs[job].env, ...model.env(), ...env }, inputs: jobs[job].inputs, event });
  return {
    ...site,
    model,
    jobs,
    run,
    on: (what: string, env = {}, pull = site.pull, extra = {}) =>
      run("work", ["pull_request", pull.event("pull_request", what, extra)], env),
    say: (job: keyof typeof jobs, body: string, pull = site.pull) =>
      run(job, ["issue_comment", pull.event("issue_comment", "created", { comment: pull.comment("author", body) })]),
    /** The newest check run and the newest status. */
    verdict: (sha = site.pull.headSha) => [
      repo.checkRuns.findLast(({ head_sha }) => head_sha === sha)?.conclusion,
      repo.statuses.findLast((status) => status.sha === sha)?.state,
    ],
    fromFork(changes: Record<string, string> = { "README.md": "A shop\n" }) {
      const fork = repo.fork("visitor/shop");
      fork.commit("feature", changes);
      return repo.openPull({ head: "feature", headRepo: fork, author: "visitor" });
    },
    readOnly: github.token({ permissions: { contents: "read", pull_requests: "read", checks: "read" } }),
  };
}

const NO_KEY = { BUGTEAM_MODEL_KEY: "" };
const BY_DEPENDABOT = { pull: { author: "dependabot[bot]" } };

describe("without the model's key", () => {
  test("Dependabot's pull request gets the checks, and is told where the secret goes", async () => {
    const { on, pull, model, verdict } = await installed({}, {}, BY_DEPENDABOT);
    expect((await on("opened", NO_KEY)).status).toBe(0);
    expect([verdict(), model.calls.length]).toEqual([["success", "success"], 0]);
    expect(pull.reviews[0].body).toContain("checks only");
    expect(pull.comments[0].body).toContain("Secrets and variables → Dependabot");
  });

  test("the filters come first, and what they skip passes a required check", async () => {
    const { on, pull, verdict, run } = await installed({ config: "triggers: { ignoreAuthors: [author] }" });
    expect((await on("opened", NO_KEY)).status).toBe(0);
    expect([verdict(), pull.reviews]).toEqual([["neutral", "success"], []]);
    const queued = pull.event("merge_group", "checks_requested");
    await run("work", ["merge_group", queued]);
    expect(verdict(queued.merge_group.head_sha)).toEqual(["neutral", "success"]);
  });

  test("anybody else's pull request fails, with the remedy on its check", async () => {
    const { on, repo, verdict } = await installed();
    expect([(await on("opened", NO_KEY)).status, verdict()]).toEqual([2, ["failure", "failure"]]);
    expect(repo.checkRuns[0].output.summary).toContain("BUGTEAM_MODEL_KEY");
  });
});

test("a label added later starts one audit, and no skipped event hides its finding", async () => {
  const { on, repo, pull, verdict } = await installed({ config: "triggers: { labels: [review] }" });
  await on("opened");
  pull.labels.push("review");
  await on("labeled");
  expect((await on("labeled")).stdout).toContain("this commit has its review");
  pull.labels.pop();
  await on("unlabeled");
  await on("reopened");
  expect([pull.reviews.length, verdict()]).toEqual([1, ["failure", "failure"]]);
  repo.setRef("refs/heads/twin", pull.headSha);
  await on("opened", {}, repo.openPull({ head: "twin" }));
  expect(verdict()).toEqual(["failure", "failure"]);
  repo.commit("feature", { "NOTES.md": "Notes\n" });
  await on("synchronize");
  expect([pull.reviews.length, verdict()]).toEqual([1, ["failure", "failure"]]);
});

test.each(["closed", "merged"])("nothing is pushed to a pull request that is %s during the fix", async (state) => {
  const site = await installed(
    {},
    {
      fix(call) {
        Object.assign(site.pull, { state });
        return provenFix(call);
      },
    },
  );
  const before = site.repo.head("feature");
  const { report } = await site.run("work", dispatch());
  expect(report).toMatchObject({ exit: "cancelled", reason: expect.stringContaining(`was ${state} during the run`) });
  expect(site.repo.head("feature")).toBe(before);
  expect(site.pull.threads).toMatchObject([{ isResolved: false, comments: { length: 1 } }]);
});

describe("a fix's commit", () => {
  const SIGNED = "Add notes\n\nSigned-off-by: Author <author@example.com>";
  test.each([
    ["no sign of a DCO", {}, "Add notes", false],
    ["signed-off commits", {}, SIGNED, true],
    ["dco.yml", { base: { ".github/dco.yml": "require: { members: true }\n" } }, "Add notes", true],
    ["the setting", { config: `${GATE}signOff: false` }, SIGNED, false],
  ])("is the bot's own, and is signed off or not by %s", async (_, files, message, isSignedOff) => {
    const { run, say, repo } = await installed(files);
    repo.commit("feature", { "NOTES.md": "Notes\n" }, message);
    await run("work", dispatch());
    await say("work", "/bugteam undo");
    const bot = `github-actions[bot] <${repo.world.accountId("github-actions[bot]")}+github-actions[bot]@users.noreply.127.0.0.1>`;
    const log = repo.bare.run([
      "log",
      "-2",
      "--format=%an <%ae>|%(trailers:key=Signed-off-by,valueonly,separator=)",
      "feature",
    ]);
    expect(log.split("\n")).toEqual(Array(2).fill(`${bot}|${isSignedOff ? bot : ""}`));
  });

  test("has no line that commitlint would refuse", async () => {
    const title = "Ten items get no discount, though the comment promises one too";
    const file = "src/orders/pricing/bulk/discounts/amounts.js";
    const line = "export const isBulk = (count) => count > 10;";
    const mend = ["edit_file", { path: file, old_text: "> 10", new_text: ">= 10" }] as const;
    const { run, repo } = await installed(
      { change: { [file]: `${line}\n` } },
      { review: finds(claim({ title, file, line: 1, excerpt: line })), fix: (call) => fixWith(call, [mend]) },
    );
    await run("work", dispatch());
    const lines = repo.bare.run(["log", "-1", "--format=%B", "feature"]).split("\n");
    expect(lines[0]).toMatch(/^fix: /);
    expect(lines.filter(({ length }) => length > 100)).toEqual([]);
  });
});

describe("a fork's pull request", () => {
  test("passes when it is clean, with a token that can write nothing", async () => {
    const { on, fromFork, readOnly } = await installed();
    const run = await on("opened", { ...NO_KEY, GITHUB_TOKEN: readOnly }, fromFork());
    expect([run.status, run.outputs.verdict]).toEqual([0, "ready"]);
    expect(run.summary).toMatch(/read-only[\s\S]*a fork's runs get no secrets/);
  });

  test.each(["opened", "edited"])("fails by its findings when %s, with annotations", async (what) => {
    const { on, fromFork, readOnly } = await installed();
    const pull = fromFork({ "src/a.js": "<<<<<<< HEAD\n1\n=======\n2\n>>>>>>> main\n" });
    const run = await on(what, { ...NO_KEY, GITHUB_TOKEN: readOnly }, pull);
    expect(run.status).toBe(1);
    expect(run.stdout).toMatch(/^::error title=P\d.*,file=src\/a\.js,line=1/m);
    expect(run.summary).toContain("src/a.js:1");
  });

  test("gets no annotation for a minor finding", async () => {
    const rules = 'rules: [{ name: no-todo, pattern: TODO, message: "A TODO is left", severity: P3 }]\n';
    const { on, fromFork, readOnly } = await installed({ config: rules + GATE });
    const pull = fromFork({ "src/a.js": "<<<<<<< HEAD\n1\n=======\n2\n>>>>>>> main\n", "src/b.js": "// TODO\n" });
    const run = await on("opened", { ...NO_KEY, GITHUB_TOKEN: readOnly }, pull);
    expect(run.stdout.match(/^::\w+ title=.*?file=[^,]*/gm)).toEqual([expect.stringContaining("src/a.js")]);
    expect(run.summary).toContain("src/b.js:1");
  });

  test("is reviewed through pull_request_target, where no audit runs any code", async () => {
    const config = `reproduce: true\nanalyzers: [{ name: spy, command: "echo ran the code; exit 3" }]\n${GATE}`;
    const { run, fromFork, verdict, pull: own } = await installed({ config });
    for (const pull of [fromFork(), own]) {
      const { stdout, report } = await run("forks", [
        "pull_request_target",
        pull.event("pull_request_target", "opened"),
      ]);
      expect([pull.threads.length, verdict(pull.headSha)]).toEqual([1, ["failure", "failure"]]);
      expect(report.coverage.failedReviewers).toEqual([]);
      expect(stdout).not.toContain("ran the code");
    }
  });
});

test("after a dismissal, no job, check, status or comment is red", async () => {
  const { on, say, repo, pull, verdict } = await installed();
  expect([(await on("opened")).status, verdict()]).toEqual([0, ["failure", "failure"]]);
  expect((await say("answer", "/bugteam dismiss loop1-1 Ten is meant")).status).toBe(0);
  expect([verdict(), repo.checkRuns.map(({ conclusion }) => conclusion)]).toEqual([
    ["success", "success"],
    ["success"],
  ]);
  expect(pull.comments[0].body).toMatch(/^### Bugteam has finished.*\s+\*\*Ready/);
  expect(pull.comments[0].body.match(/<!--/g)).toHaveLength(1);
});

test("soft-fail still fails the step where no check can be written", async () => {
  const { on, github } = await installed();
  const GITHUB_TOKEN = github.token({ permissions: { contents: "read", pull_requests: "write" } });
  expect((await on("opened", { GITHUB_TOKEN })).status).toBe(1);
});

test("a diff that is too large for a comment costs the other files none", async () => {
  const line = "export const rate = 1 / 0;";
  const rows = Array.from({ length: 5000 }, (_, index) => `export const row${index} = "${"wide ".repeat(20)}";\n`);
  const large = claim({
    title: "The rate is infinite",
    file: "src/table.js",
    line: 1,
    excerpt: line,
    category: "math",
  });
  const { on, pull } = await installed(
    { config: "depth: fast", change: { "src/table.js": `${line}\n${rows.join("")}` } },
    { review: finds(claim(), large) },
  );
  await on("opened");
  expect(pull.threads.map(({ path }) => path)).toEqual(["src/discount.js"]);
  expect(pull.reviews).toMatchObject([{ body: expect.stringMatching(/without a diff anchor[\s\S]*rate is infinite/) }]);
});

test("each job has just the permissions that its requests take", async () => {
  const { github, repo, jobs, on, say, run, fromFork } = await installed({}, {}, { pull: { body: "Closes #2" } });
  repo.createIssue({ title: "Bulk orders" });
  await on("opened");
  await say("answer", "/bugteam defer");
  const fork = fromFork({ "README.md": "A shop\n" });
  fork.body = "Closes #2";
  const targeted = (what: string) => run("forks", ["pull_request_target", fork.event("pull_request_target", what)]);
  await targeted("opened");
  fork.headRepo.commit("feature", { "src/discount.js": "export {};\n" });
  await targeted("synchronize");
  repo.setRef("refs/heads/again", repo.head("feature"));
  const again = repo.openPull({ head: "again", body: "Closes #2" });
  await say("work", "/bugteam review", again);
  await say("work", "/bugteam merge", again);
  await say("work", "/bugteam", again);

  for (const [name, job] of Object.entries(jobs)) expect(job.needed(), name).toEqual(job.granted);
  expect(github.requests.filter(({ status }) => status === 403)).toEqual([]);
});
