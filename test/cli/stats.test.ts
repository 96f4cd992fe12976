import { expect, test } from "vitest";
import { parseSince } from "../../src/cli/stats/flags.ts";
import { scene } from "../pull-request/setup.ts";
import { decision, finding, review, status } from "../pull-request/stats/markers.ts";
import { merge } from "../support/github/state/merging.ts";
import { hosted } from "../support/hosted.ts";
import { runInProcess } from "../support/in-process.ts";
import { cleanEnv, scratch } from "../support/project.ts";
import { claim, finds, shop } from "../support/shop.ts";

const BOT = "github-actions[bot]";
const READ = { contents: "read", pull_requests: "read" };
const REPO = ["--repo", "acme/shop"];

/** The command, outside any checkout, with the token of somebody who can only read. */
function statsOn({ github, repo }) {
  const directory = scratch();
  repo.setRole("reader", "read");
  const GITHUB_TOKEN = github.token({ login: "reader", permissions: READ });
  const run = (args, env = {}) =>
    runInProcess(["stats", ...args], directory, { ...cleanEnv(directory), ...github.env, GITHUB_TOKEN, ...env });
  const json = async (...args) => JSON.parse((await run([...REPO, "--format", "json", ...args])).stdout);
  return { run, json };
}

async function site(config = "", repo = {}) {
  const hosting = await hosted(shop({ config }), { repo });
  return { ...hosting, ...statsOn(hosting) };
}

test("a run's fix counts as Bugteam's, with the cost that the run reported", async () => {
  const { run, pull, ...hosting } = await scene({ scripts: { review: finds(claim()) } });
  const report = await run();
  merge(pull, "author");
  const { merged } = await statsOn(hosting).json();
  expect(merged.findings).toMatchObject({ total: 1, fixedByBugteam: 1, fixedShare: 1 });
  expect(report.usage.costUsd).toBeGreaterThan(0);
  expect(merged.cost).toMatchObject({ usd: expect.closeTo(report.usage.costUsd, 5), incomplete: 0 });
});

test("the text gives the share, the table, the cost and harmless titles", async () => {
  const { run, pull, repo, github } = await site();
  const reproduction = { file: "a.test.js", content: "check();", output: "gave 100" };
  const a = finding("a", { reproduction, reviewers: ["security"], title: "Red\u001b[31m\nline\u202e" });
  const [b, c, d] = ["b", "c", "d"].map((name) => finding(name));
  const second = { sha: pull.headSha, closed: { a: "gone", d: "refuted" }, cost: { job: "y", usd: 0.2 } };
  pull.title = "Discount\u001b]0;title\u0007";
  pull.addReview(BOT, { body: review(1, [a, b, c, d], { cost: { job: "x", usd: 0.3 } }) });
  pull.addReview(BOT, { body: review(2, [b, c], second) });
  pull.comment(BOT, decision("b"));
  pull.comment(BOT, status({ costs: [{ job: "x", usd: 0.4 }] }));
  repo.openPull({ head: "feature", title: "Older release" }).addReview(BOT, { body: review(1, [b]) });
  merge(pull, "author");

  const { stdout, ...rest } = await run([...REPO, "--findings"]);
  expect(rest).toEqual({ status: 0, stderr: "" });
  expect(stdout).toMatchInlineSnapshot(`
    "acme/shop: Bugteam audited 2 of 2 pull requests.

    Fixed before the merge: 33% (1 of 3)

    1 merged pull request had 4 blocking findings: 1 fixed by a person, 1 dismissed, 1 ignored, 1 withdrawn.
    Cost: $0.60, or $0.60 per pull request and $0.60 per fixed finding.

                         FOUND  FIXED  DISMISSED  DEFERRED  IGNORED  DROPPED  UNKNOWN  SHARE
    All                  4      1      1          0         1        1        0        33%
    Shown by a test      1      1      0          0         0        0        0        100%
    Not shown by a test  3      0      1          0         1        1        0        0%
    By persona:
      correctness        3      0      1          0         1        1        0        0%
      security           1      1      0          0         0        0        0        100%

    SHARE is FIXED over FIXED, DISMISSED, DEFERRED and IGNORED. DROPPED is withdrawn, or merged into another.

    Not merged: 1 open pull request had 1 blocking finding: 1 still open.
    Cost: unknown.

    #2 (open) Older release
      b  P1  still open  Title b

    #1 (merged) Discount
      a  P1  fixed by a person  Red line
      b  P1  dismissed          Title b
      c  P1  ignored            Title c
      d  P1  withdrawn          Title d
    "
  `);
  expect(github.requests.map(({ write }) => write)).toEqual([false, false, false]);
});

test("it pages, and stops at the limit or the day", async () => {
  const { json, pull, repo, github } = await site();
  const later = Array.from({ length: 22 }, () => repo.openPull({ head: "feature" }));
  for (let n = 0; n < 100; n++) pull.comment("author", "A remark");
  pull.comment(BOT, review(1, [finding("a")]));
  for (const old of later.slice(0, 15)) old.updatedAt = "2020-01-01T00:00:00Z";
  Object.assign(later[21], { state: "merged", mergedAt: "2020-01-01T00:00:00Z" });

  expect(await json()).toMatchObject({ schemaVersion: 1, read: 23, open: { findings: { open: 1 } }, notes: [] });
  // Two for the configuration, three pages, and the 101st comment.
  expect(github.requests).toHaveLength(6);
  expect(await json("--limit", "12")).toMatchObject({ read: 12, notes: [expect.stringContaining("Raise --limit")] });
  expect(await json("--since", "30d")).toMatchObject({ read: 7 });
});

test("only Bugteam's own logins count, and a newer marker hides only its pull request", async () => {
  const { json, pull, repo } = await site('identities: ["listed[bot]"]\nblockOn: P1\n');
  pull.addReview("listed[bot]", { body: review(1, [finding("a"), finding("mild", { severity: "P2" })]) });
  repo.openPull({ head: "feature" }).addReview("our-app[bot]", { body: review(1, [finding("b")]) });
  repo.openPull({ head: "feature" }).addReview("listed[bot]", { body: review(1, []).replace(" v1 ", " v2 ") });

  const { open, notes } = await json();
  expect(open.findings.total).toBe(1);
  expect(notes).toEqual([
    expect.stringMatching(/^#3 is not counted. A newer version/),
    expect.stringContaining("add --identity 'our-app[bot]'"),
  ]);
  expect((await json("--identity", "our-app[bot]")).open.findings.total).toBe(2);
});

test("what is missing is named with its remedy", async () => {
  const { run, github } = await site("", { private: true });
  const allowed = (permissions) => ({ GITHUB_TOKEN: github.token({ permissions }) });
  for (const [args, env, message] of [
    [[], {}, "Add --repo OWNER/NAME."],
    [["--repo", "shop"], {}, "Give OWNER/NAME"],
    [["--repo", "acme/shop/pull/1"], {}, "Give OWNER/NAME"],
    [["--repo", "acme/other"], {}, "Check the name"],
    [[...REPO, "--limit", "0"], {}, "Give a whole number"],
    [[...REPO, "--since", "lately"], {}, "Give a past day"],
    [REPO, { GITHUB_TOKEN: undefined }, "Set GITHUB_TOKEN"],
    [REPO, allowed({ contents: "read" }), 'Give the token the "pull-requests: read" permission.'],
  ]) {
    expect(await run(args, env)).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(message as string) });
  }
  const byUrl = ["--repo", `${github.env.GITHUB_SERVER_URL}/acme/shop/pulls`];
  const { status, stdout } = await run(byUrl, allowed({ pull_requests: "read" }));
  expect(status).toBe(0);
  expect(stdout).toContain('Give the token the "contents: read" permission.');
});

test("--since takes a day or a span", () => {
  const now = new Date("2026-03-15T12:00:00Z");
  const days = ["2026-01-31", "10d", "2w"].map((text) => parseSince(text, now).toISOString().slice(0, 13));
  expect(days).toEqual(["2026-01-31T00", "2026-03-05T12", "2026-03-01T12"]);
  for (const text of ["2026-02-30", "2027-01-01", "30", "0d", ""])
    expect(() => parseSince(text, now)).toThrow("--since");
});

test("completion offers the command's flags", async () => {
  const { stdout } = await runInProcess(["completion", "bash"], scratch(), {});
  expect(stdout).toContain('"stats "*) words="--repo --limit --since --identity --config --findings --format --help"');
});
