import { expect, test } from "vitest";
import { emptyCoverage } from "../../src/core/report/schema.ts";
import { readMarker } from "../../src/pull-request/markers.ts";
import { mostUseful } from "../../src/pull-request/minor-findings.ts";
import { reviewBody } from "../../src/pull-request/review-body.ts";
import { RICH } from "../core/report/fixture.ts";
import { colleague } from "../slash-commands/setup.ts";
import { claim, discountWith, finds, GATE, MENDED } from "../support/shop.ts";
import { scene } from "./setup.ts";

const TEST = { file: "a.test.js", content: "check();", output: "gave 100" };
const minor = (id, fields = {}) => ({
  ...RICH.findings[2],
  ...{ id, fingerprint: `print-${id}`, title: `Title ${id}`, why_it_matters: `Why ${id}.` },
  ...fields,
});

function bodyOf(findings, earlierReviews = []) {
  const sha = "a".repeat(40);
  const audit = {
    loop: 1,
    sha,
    mergeBase: sha,
    verdict: "ready",
    checksOnly: false,
    findings,
    closed: [],
    approach: {},
    coverage: emptyCoverage(),
  };
  return reviewBody({
    audit,
    blockOn: "P2",
    nonce: "n",
    dismissed: [],
    threaded: [],
    unanchored: findings,
    earlierReviews,
  });
}

test("the most useful have a test, are graver, are confirmed, and have a fix", () => {
  const findings = [
    minor("unvalidated", { validation: "unvalidated", confidence: 1 }),
    minor("confirmed", { confidence: 0.9 }),
    minor("fix", { suggested_fix: "Do so." }),
    minor("advice", { severity: "P2", autofix_class: "advisory" }),
    minor("test", { reproduction: TEST }),
    minor("regression", { reproduction: { ...TEST, on_base: "passed" }, confidence: 0.6 }),
  ];
  expect(mostUseful(findings).map(({ id }) => id)).toEqual(["regression", "test", "advice", "fix", "confirmed"]);
});

test("the body folds five, counts the rest, shows an old bug's test apart, and its marker has all", () => {
  const reproduction = { ...TEST, on_base: "failed", base_output: "x".repeat(5000) };
  const body = bodyOf([..."abcdefg"].map((id) => minor(id)).concat(minor("old", { pre_existing: true, reproduction })));
  expect(body).toMatch(/### Older than this change.*Why old.*<summary>Minor findings \(the 5 most useful of 7\)/s);
  expect(body.match(/Why \w\./g)).toHaveLength(5);
  expect(body).toContain("2 more minor findings in the JSON report");
  expect(body).not.toContain("without a diff anchor");
  const { findings } = readMarker("review", body);
  expect([findings.length, findings[7].reproduction.base_output.length]).toEqual([8, 400]);
});

test("a minor finding is explained once, and again only when a test has shown it", () => {
  const findings = [..."abcdef"].map((id) => minor(id));
  const first = readMarker("review", bodyOf(findings));
  const second = bodyOf([minor("b", { reproduction: TEST }), ...findings.slice(2)], [first]);
  expect(second.match(/Why \w/g)).toEqual(["Why b", "Why f"]);
  expect(second).toContain("Title c (explained in an earlier review)");
  expect(bodyOf(findings, [{ ...first, explained: undefined }])).not.toContain("Why ");
});

test.each([{ severity: "P3" }, { autofix_class: "advisory" }])("%o opens no thread until it blocks", async (mild) => {
  let found = claim(mild);
  const { audit, push, pull } = await scene({
    config: "fresh: true\n",
    scripts: { review: (call) => finds(found)(call) },
  });
  await audit();
  expect(pull.threads).toEqual([]);
  expect(pull.reviews[0].body).toMatch(/Minor findings \(1\).*should give 90.*loop1-1/s);

  found = claim();
  push({ "README.md": "A shop\n" });
  await audit();
  expect(pull.threads.map(({ comments }) => comments[0].body)).toEqual([expect.stringContaining("P1: Ten items")]);
});

test("minorThreads opens a thread, which is still linked and resolved once the setting is off", async () => {
  const { audit, push, repo, pull, resolved } = await scene({
    config: "minorThreads: true\n",
    scripts: { review: finds(claim({ severity: "P3" })) },
  });
  await audit();
  repo.commit("main", { ".github/bugteam.yml": 'gate: { setup: "", commands: [] }\n' });
  push({ "README.md": "A shop\n" });
  await audit();
  expect(pull.reviews[1].body).toContain("### Still open\n\n- P3 [loop1-1](");
  expect(resolved()).toEqual([false]);
  push({ "src/discount.js": discountWith(MENDED) });
  await audit();
  expect(resolved()).toEqual([true]);
});

test.each([
  ["dismiss loop1-1 Eleven is the rule", "Dismissed loop1-1"],
  ["defer loop1-1", "loop1-1: deferred to #2"],
])("/bugteam %s needs no thread", async (command, answer) => {
  const { repo, pull, say, trigger } = await colleague({}, { review: finds(claim({ severity: "P3" })) });
  await trigger("opened");
  expect(await say(`/bugteam ${command}`)).toContain(answer);
  repo.commit("feature", { "README.md": "A shop\n" });
  await trigger("synchronize");
  expect([pull.threads, readMarker("review", pull.reviews[1].body).findings]).toEqual([[], []]);
});

test("/bugteam fix ID needs no thread, and the status remembers the commit", async () => {
  const config = `${GATE}reproduce: false\n`;
  const { repo, pull, say, trigger } = await colleague({ config }, { review: finds(claim({ severity: "P3" })) });
  await trigger("opened");
  await say("/bugteam fix loop1-1");
  expect([pull.threads, repo.file("feature", "src/discount.js")]).toEqual([[], expect.stringContaining(MENDED)]);
  const status = pull.comments.find(({ body }) => body.startsWith("### Bugteam")).body;
  expect(status).toContain("loop1-1 proven");
  expect(readMarker("status", status).fixed).toMatchObject([{ commit: pull.headSha }]);
  expect(pull.reviews.at(-1).body).toMatch(/Closed: loop1-1 .*, fixed/);
});
