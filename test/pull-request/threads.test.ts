import { expect, test } from "vitest";
import { claim, discountWith, FAULTY, finds, MENDED, roles } from "../support/shop.ts";
import { scene } from "./setup.ts";

const FILE = "src/discount.js";
const overlooks = { review: finds() };
const withdraws = {
  ...overlooks,
  verdicts: ({ ids }) => ({ submit: { verdicts: ids.map((id) => ({ id, keep: false, reason: "Intended." })) } }),
};

test("one thread follows a finding as it shifts, is fixed by the author, and comes back", async () => {
  const { audit, push, pull, model, resolved, checks, statuses } = await scene();
  await audit();

  push({ [FILE]: `// Prices are in cents.\n${discountWith(FAULTY)}` });
  await audit();
  expect([resolved(), checks()]).toEqual([[false], ["failure"]]);
  expect(pull.reviews[1].body).toMatch(/### Still open\s+- P1 \[loop1-1\]/);

  push({ [FILE]: discountWith(MENDED) });
  await audit();
  expect([resolved(), checks()]).toEqual([[true], ["success"]]);

  model.script = roles(overlooks);
  push({ [FILE]: discountWith(FAULTY) });
  await audit();
  expect([resolved(), checks()]).toEqual([[false], ["failure"]]);
  expect([pull.reviews.length, statuses().length]).toEqual([4, 1]);
});

test("a force-push that drops Bugteam's fix reopens the thread, and a model's change of mind does not resolve it", async () => {
  const { audit, run, push, repo, pull, model, resolved } = await scene();
  const first = pull.headSha;
  await run();
  expect(resolved()).toEqual([true]);

  model.script = roles(overlooks);
  repo.setRef("refs/heads/feature", first);
  expect((await audit()).findings).toHaveLength(1);
  expect(resolved()).toEqual([false]);

  model.script = roles(withdraws);
  push({ [FILE]: `${discountWith(FAULTY)}// The end.\n` });
  expect((await audit()).findings).toEqual([]);
  expect(resolved()).toEqual([false]);
});

test("a fix that is in the history but was reverted resolves nothing", async () => {
  const { audit, run, push, model, resolved } = await scene();
  await run();
  push({ [FILE]: discountWith(FAULTY) });
  await audit();

  model.script = roles(withdraws);
  push({ [FILE]: `${discountWith(FAULTY)}// The end.\n` });
  expect((await audit()).findings).toEqual([]);
  expect(resolved()).toEqual([false]);
});

test.each(["github-actions[bot]", "author"])(
  "a thread that a person resolved stays so, writing as %s",
  async (login) => {
    const { audit, push, github, pull, resolved } = await scene();
    const token = github.token({ login });
    await audit({ token });
    pull.resolve(pull.threads[0], "author");

    for (const ending of ["// One.\n", "// Two.\n"]) {
      push({ [FILE]: discountWith(FAULTY) + ending });
      expect([(await audit({ token })).verdict, resolved()]).toEqual(["ready", [true]]);
    }
  },
);

test.each(["github-actions[bot]", "author"])(
  "resolving with a person's token dismisses nothing, in a thread that %s opened",
  async (login) => {
    const { audit, push, github, resolved } = await scene();
    const token = github.token({ login: "author" });
    await audit({ token: github.token({ login }) });
    push({ [FILE]: discountWith(MENDED) });
    await audit({ token });
    expect(resolved()).toEqual([true]);

    push({ [FILE]: discountWith(FAULTY) });
    expect([(await audit({ token })).findings.length, resolved()]).toEqual([1, [false]]);
  },
);

test("finds its own thread and status beyond the first page, under either spelling of a bot's name", async () => {
  const { audit, push, github, pull, resolved, statuses } = await scene({ config: 'identities: ["old-app[bot]"]\n' });
  const comments = Array.from({ length: 101 }, (_, index) => ({ path: FILE, line: 1, body: `Note ${index}` }));
  pull.addReview("acme", { comments });
  for (const { body } of comments) {
    pull.comment("acme", body);
    pull.reply(pull.threads[0], "acme", body);
  }
  await audit({ token: github.token({ login: "old-app[bot]" }) });

  push({ [FILE]: discountWith(MENDED) });
  const report = await audit();

  expect(report.loops[0].loop).toBe(2);
  expect(resolved()).toEqual([...comments.map(() => false), true]);
  expect(statuses()).toHaveLength(1);
});

test("a stranger's copy of Bugteam's texts counts for nothing", async () => {
  const { audit, repo, pull } = await scene();
  await audit();
  const other = repo.openPull({ head: "feature" });
  const copied = { path: FILE, line: 3, body: pull.threads[0].comments[0].body };
  other.addReview("github-actions", { body: pull.reviews[0].body, comments: [copied] });
  other.comment("stranger[bot]", pull.comments[0].body);

  await audit({ number: 2 });

  expect(other.reviews[1].body).toMatch(/^## \/bugteam loop 1 /);
  expect([other.threads.length, other.comments.length]).toEqual([2, 2]);
});

test.each([
  ["one line, with its indentation restored", MENDED.trim(), `\`\`\`suggestion\n${MENDED}\n\`\`\``],
  ["code that holds a fence", `${MENDED} // \`\`\`js`, `\`\`\`\`suggestion\n${MENDED} // \`\`\`js\n\`\`\`\``],
  ["nothing for lines whose indentation is unknown", "if (count < 10) return cents;\nreturn cents * 0.9;", undefined],
])("suggests %s", async (_, replacement, block) => {
  const { audit, pull } = await scene({ scripts: { review: finds(claim({ replacement })) } });
  await audit();
  expect(/^(`+)suggestion\n[\s\S]*?\n\1$/m.exec(pull.threads[0].comments[0].body)?.[0]).toBe(block);
});
