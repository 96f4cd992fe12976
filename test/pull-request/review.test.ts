import { expect, test } from "vitest";
import { rateLimits } from "../support/github/index.ts";
import { claim, discountWith, finds, MENDED } from "../support/shop.ts";
import { isReview, scene } from "./setup.ts";

const NO_MODEL = { checksOnly: true };
const conflicts = (
  amount: number,
  content = (index: number) => `<<<<<<< side-${index}\na\n=======\nb\n>>>>>>> other\n`,
) => Object.fromEntries(Array.from({ length: amount }, (_, index) => [`notes/${index}.txt`, content(index)]));

test.each([1, 100])("an audit with %i findings, and the one that resolves them, make few requests", async (amount) => {
  const { audit, push, github, pull, resolved } = await scene({ change: conflicts(amount) });
  expect((await audit(NO_MODEL)).findings).toHaveLength(amount);
  const first = github.requests.splice(0).length;
  expect(pull.threads).toHaveLength(Math.min(amount, 30));
  expect(pull.reviews[0].body.match(/notes\/\d+\.txt/g)?.length ?? 0).toBe(amount - pull.threads.length);

  push(conflicts(amount, () => "a\n"));
  await audit(NO_MODEL);

  expect(resolved()).not.toContain(false);
  // A command adds a reaction and a look at the permission, and a slow audit looks twice for a stop: 15 at most.
  expect([first, github.requests.length]).toEqual([9, 10]);
});

test("a review too long to post is cut by priority, says so, and is still remembered", async () => {
  const lines = Array.from({ length: 70 }, (_, index) => `export const rate${index} = base${index} / 0;`);
  const claims = lines.map((excerpt, index) =>
    claim({
      title: `rate${index} is infinite`,
      severity: index < 35 ? "P1" : "P2",
      file: "src/rates.js",
      line: index + 1,
      excerpt,
      why_it_matters: `base${index} `.repeat(250),
      suggested_fix: `Guard rate${index}. `.repeat(80),
    }),
  );
  const { audit, pull } = await scene({
    config: "blockOn: P1\n",
    change: { "src/rates.js": `${lines.join("\n")}\n` },
    scripts: { review: finds(...claims) },
  });
  expect((await audit()).findings).toHaveLength(70);
  await audit();

  expect(pull.reviews).toHaveLength(1);
  expect(pull.reviews[0].body).toMatch(/rate34 is infinite[\s\S]*Left out for length: \d+ findings .* JSON report/);
});

test("a review that is stored but answered with an error, or not at all, is not posted again", async () => {
  const { audit, push, github, pull } = await scene();
  github.fault({ match: isReview, when: "after", status: 502 });
  await audit();
  push({ "src/discount.js": discountWith(MENDED) });
  github.fault({ match: isReview, when: "after", drop: true });
  await audit();
  expect([pull.reviews.length, pull.threads.length]).toEqual([2, 1]);
});

test.each([
  ["the review's body", 1, "reviews"],
  ["a comment", 2, "comments"],
] as const)("a refused review goes into %s", async (_, times, place) => {
  const { audit, github, pull } = await scene();
  github.fault({ match: isReview, status: 422, times });
  await audit();
  await audit();
  const posted = [...pull.reviews, ...pull.comments].filter(({ body }) => body.startsWith("## /bugteam loop"));
  expect(posted.map(({ body }) => body)).toEqual([expect.stringContaining("Ten items get no discount")]);
  expect(pull[place]).toContain(posted[0]);
});

test("removes its own leftover draft, and can review a pull request that it opened", async () => {
  const { audit, pull, checks } = await scene({ pull: { author: "github-actions[bot]" } });
  pull.addReview("github-actions[bot]", { pending: true });
  await audit();
  expect([pull.reviews.map(({ state }) => state), pull.threads.length, checks()]).toEqual([
    ["COMMENTED"],
    1,
    ["failure"],
  ]);
});

test("leaves the draft of the person whose token it has", async () => {
  const { audit, github, pull } = await scene();
  pull.addReview("author", { pending: true, body: "Half a thought" });
  await audit({ token: github.token({ login: "author" }) });
  expect(pull.reviews.map(({ body }) => body)).toEqual(["Half a thought"]);
  expect(pull.comments.at(-1)?.body).toContain("Ten items get no discount");
});

test("waits as long as a rate limit says, or a minute, and gives up in the end", async () => {
  const { audit, github, pull, log, checks } = await scene();
  const limit = github.fault({ match: isReview, times: 99, ...rateLimits.secondary({ retryAfter: 0 }) });
  expect((await audit(NO_MODEL)).reason).toContain("rate limit");
  expect([limit.hits, checks()]).toEqual([4, ["failure"]]);
  limit.remove();

  const stop = new AbortController();
  github.fault({ match: isReview, ...rateLimits.secondary({ retryAfter: null }) });
  const waiting = audit({ ...NO_MODEL, signal: stop.signal });
  await expect.poll(() => log.at(-1), { timeout: 60_000 }).toContain("waiting 60 seconds");
  stop.abort();
  await waiting;
  expect(pull.reviews).toEqual([]);
});

test("audits more files than GitHub will diff, lists a binary one, and covers every commit of a push", async () => {
  const change = { ...conflicts(301, () => "line\n".repeat(70)), "bundle.tgz": Buffer.from([31, 139, 0, 255]) };
  const { audit, push, pull } = await scene({ change });
  expect((await audit(NO_MODEL)).coverage.skippedFiles).toMatchObject([{ path: "bundle.tgz" }]);
  expect(pull.reviews[0].body).toContain("bundle.tgz");

  push({ "notes/300.txt": conflicts(1)["notes/0.txt"] });
  push({ "README.md": "A shop\n" });
  await audit(NO_MODEL);
  expect(pull.threads.map(({ path }) => path)).toEqual(["notes/300.txt"]);
});

test("a model's words reach the pull request with no secret, mention, image or marker at work", async () => {
  const why_it_matters =
    "@acme fixes #1 ![x](https://example.com/x) <img src=x> scripted-model-key-0123456789\n<!-- bugteam:once v1 AAAA -->";
  const { audit, pull } = await scene({ scripts: { review: finds(claim({ why_it_matters })) } });
  await audit();
  expect(pull.threads[0].comments[0].body).not.toMatch(/@acme|fixes #1|!\[|<img|scripted-model-key|<!-- bugteam:once/);
});
