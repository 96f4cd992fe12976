import { describe, expect, test } from "vitest";
import { bugteam, reportOf } from "../support/process.ts";
import { claim, finds, GATE, review, shop, team } from "../support/shop.ts";

const reviews = (model) => model.calls.filter(({ submit }) => submit === "submit_review");
const lines = (amount, name = "n") =>
  Array.from({ length: amount }, (_, n) => `export const ${name}${n} = ${n};\n`).join("");
const verdicts = (keep) => (call) => ({
  submit: { verdicts: call.ids.map((id) => ({ id, keep, reason: "src/cart.js:4 never passes 10." })) },
});

describe("depth", () => {
  test("auto is one reviewer making several passes on a small change", async () => {
    const model = await team();
    const { report } = await reportOf(shop(), ["audit"], model.env());
    expect([report.depth, reviews(model).length]).toEqual(["fast", 1]);
    expect(reviews(model)[0].instructions).toMatch(/# Pass 1\s+You are the correctness[\s\S]*You are the testing/);
    expect(report.team.map(({ name }) => name)).toEqual(
      expect.arrayContaining(["correctness", "testing", "maintainability"]),
    );
    expect(Object.keys(report.prompts)).toEqual(
      expect.arrayContaining(["personas/correctness", "roles/reviewer", "roles/validator"]),
    );
  });

  test("auto is two reviewers with more than 200 lines, and their agreement is one finding", async () => {
    const change = { "src/many.js": lines(200) };
    const model = await team();
    const { report, stderr } = await reportOf(shop({ change }), ["audit"], model.env());
    expect([report.depth, reviews(model).length]).toEqual(["full", 2]);
    expect(new Set(reviews(model).map(({ system, context }) => system + context)).size).toBe(1);
    expect(report.findings).toMatchObject([{ id: "loop1-1", confidence: 0.99, validation: "confirmed" }]);
    expect(report.findings[0]).toMatchObject({ reviewers: ["correctness", "generalist"], personas: ["adversarial"] });
    expect(report.team).toContainEqual(expect.objectContaining({ name: "testing", reviewer: "generalist" }));
    expect(stderr).toMatch(/^ {2}generalist: 1 finding \(/m);
  });
});

test("reviewers get the intent, the surroundings and every file, and no secret", async () => {
  const token = `ghp_${"a1B2".repeat(9)}`;
  const old = lines(60);
  const project = shop({
    base: { "src/old.js": `${old}const key = "${token}";\n` },
    change: { "src/old.js": old.replace("n30 = 30", "n30 = 31"), "logo.png": Buffer.from([0, 1]), "yarn.lock": "x\n" },
  });
  const model = await team();
  await bugteam(project, ["audit"], model.env());
  const [{ context }] = reviews(model);
  for (const part of [
    "Commit: Add the feature",
    "31 +| export const n30 = 31;",
    "18  | export const n17 = 17;",
    "logo.png (not shown: binary)",
    "yarn.lock (not shown: lockfile)",
  ]) {
    expect(context).toContain(part);
  }
  expect(context).not.toContain("n2 = 2;");
  expect(model.calls.map(({ text }) => text).join()).not.toContain(token);
});

test("the validator sees no removed secret, even in a file that no reviewer saw", async () => {
  const token = `npm_${"a1B2".repeat(9)}`;
  const project = shop({
    base: { "src/discount.js": `const key = "${token}";\n` },
    config: `${GATE}ignore: [src/discount.js]\n`,
    change: { "src/b.js": lines(1) },
  });
  const model = await team({ review: () => review(claim()) });
  await bugteam(project, ["audit"], model.env());
  expect(model.calls.at(-1)?.context).toContain('-| const key = "[masked]";');
});

describe("a big change", () => {
  const change = {
    "docs/a.md": "Some words.\n".repeat(600),
    "src/big.js": lines(1500),
    "src/auth/check.js": lines(5, "password"),
  };
  const shownLines = (model) =>
    new Set(
      reviews(model).flatMap(({ context, rejected }) =>
        rejected ? [] : (context.match(/\+\| export const n\d+/g) ?? []),
      ),
    );

  test("is reviewed in parts, the riskiest first, with no line lost", async () => {
    const model = await team();
    const project = shop({ change, config: `${GATE}contextTokens: 4000\nmodelConcurrency: 1\n` });
    const { report, stderr } = await reportOf(project, ["audit", "--depth", "fast"], model.env());
    expect(reviews(model).length).toBeGreaterThan(3);
    expect(stderr).toContain(`Finished part 2 of ${reviews(model).length}`);
    expect(reviews(model)[0].context).toContain("+| export const password0");
    expect(shownLines(model).size).toBe(1500);
    expect(report.findings).toHaveLength(1);
  });

  test("has every part reviewed, even one that calls for no member", async () => {
    const model = await team();
    const persona = (name, head) => [`.github/bugteam/personas/${name}.md`, `---\n${head}\n---\n`];
    const off = ["correctness", "testing", "maintainability", "adversarial"].map((name) =>
      persona(name, "enabled: false"),
    );
    const project = shop({ change, base: Object.fromEntries(off), config: `${GATE}contextTokens: 4000\n` });
    await bugteam(project, ["audit", "--depth", "fast"], model.env());
    expect(shownLines(model).size).toBe(1500);
  });

  test("is cut smaller when the model's context turns out to be too small", async () => {
    const model = await team({}, { contextTokens: 30_000 });
    const { report } = await reportOf(shop({ change }), ["audit", "--depth", "fast"], model.env());
    expect(reviews(model)[0].rejected).toBeDefined();
    expect([shownLines(model).size, report.coverage.failedReviewers]).toEqual([1500, []]);
  });

  test("is incomplete when the budget ends before it does", async () => {
    const model = await team({ review: () => review() });
    const project = shop({ change, config: `${GATE}contextTokens: 4000\nloop: { maxTokens: 30000 }\n` });
    const { report, status } = await reportOf(project, ["audit", "--depth", "fast"], model.env("compatible"));
    expect([status, report.verdict, report.usage.costUsd]).toEqual([2, "incomplete", null]);
    expect(report.usage.inputTokens + report.usage.outputTokens).toBeLessThanOrEqual(30_000);
  });
});

describe("the validator", () => {
  test("drops what it refutes, from a context that holds no reviewer's words but the claim", async () => {
    const model = await team({ verdicts: verdicts(false) });
    const { report, status } = await reportOf(shop(), ["audit"], model.env());
    expect([status, report.findings]).toEqual([0, []]);
    expect(report.coverage.rejectedFindings).toMatchObject([
      { kind: "refuted", reason: "src/cart.js:4 never passes 10." },
    ]);
    expect(model.calls.at(-1)).toMatchObject({ submit: "submit_verdicts", step: 0, ids: ["loop1-1"] });
    expect(Object.keys(report.usage.byRole)).toEqual(["reviewer", "validator"]);
  });

  test.each([{ refuse: true }, { submit: { verdicts: [] } }])(
    "leaves findings unvalidated if it answers %j",
    async (answer) => {
      const model = await team({ verdicts: () => answer });
      const { report, status } = await reportOf(shop(), ["audit"], model.env());
      expect(status).toBe(1);
      expect(report.findings).toMatchObject([{ validation: "unvalidated" }]);
    },
  );

  test("is asked about what does not block too, and about doubts", async () => {
    const model = await team({
      review: finds(claim({ severity: "P3" }), claim({ title: "Rounding", confidence: 0.5 })),
    });
    const { report } = await reportOf(shop(), ["audit"], model.env());
    expect([model.calls.length, report.findings.length]).toEqual([2, 2]);
    expect(model.calls[1].ids).toEqual(["loop1-1", "loop1-2"]);
  });
});

test("`team: model` adds to the team, and a migration's notes get their own section", async () => {
  const model = await team({
    team: () => ({ submit: { add: [{ id: "performance", reason: "It loops." }] } }),
    review: ({ instructions }) => ({
      submit: {
        findings: [],
        testing_gaps: [],
        residual_risks: instructions.includes("[Deployment checks]") ? ["[Deployment checks] Count rows first."] : [],
      },
    }),
  });
  const config = "team: model\nmodels: { cheap: anthropic/claude-haiku-4-5 }\n";
  const project = shop({ config, change: { "db/migrate/001_orders.sql": "ALTER TABLE orders DROP COLUMN note;\n" } });
  const { report } = await reportOf(project, ["audit"], model.env());
  expect(model.calls[0]).toMatchObject({ submit: "submit_team", model: "claude-haiku-4-5" });
  expect(report.team.at(-1)).toMatchObject({ name: "performance", reason: "chosen by the model: It loops." });
  expect(report.sections).toMatchObject([{ reviewer: "deployment-verification", notes: ["Count rows first."] }]);
});

test("a bad persona file or a missing plan stops the job before any model call", async () => {
  const model = await team();
  const project = shop({ base: { ".github/bugteam/personas/mine.md": "---\nteir: cheap\n---\nLook.\n" } });
  const [persona, plan] = await Promise.all(
    [[], ["--plan", "none.md"]].map((flags) => bugteam(project, ["audit", ...flags], model.env())),
  );
  expect([persona.status, plan.status, model.calls.length]).toEqual([2, 2, 0]);
  expect(persona.stderr).toMatch(/mine\.md:2.*"tier"/);
  expect(plan.stderr).toContain("The plan none.md is missing");
});
