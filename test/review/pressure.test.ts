import { expect, test } from "vitest";
import { largeChange } from "../support/large-change.ts";
import { reportOf } from "../support/process.ts";
import { claim, edit, finds, fixWith, review, shop, team } from "../support/shop.ts";

const LOGIN = "src/auth/login.js";
const readsThen =
  (steps: number, then = () => review()) =>
  (call) =>
    call.step < steps ? { calls: [["read_file", { path: LOGIN }]] } : then(call);

test("an audit is complete under a limit on tokens, with few refusals", async () => {
  // A minute of the limit passes in a second.
  const model = await team({ review: readsThen(1) }, { rate: { tokens: 500_000, periodMs: 1000 } });
  const { report } = await reportOf(largeChange(5000), ["audit"], model.env("openai", "gpt-5"));
  const refused = model.calls.filter(({ rejected }) => rejected).length;
  expect([report.verdict, report.coverage.failedReviewers]).toEqual(["ready", []]);
  expect(refused).toBeLessThan(model.calls.length - refused + 10);
});

test("an audit is complete on a server that answers one call at a time, though the last waits beyond the time limit", async () => {
  const model = await team({ review: () => review() }, { parallel: 1, callMs: 300 });
  const { report } = await reportOf(
    largeChange(250, "modelTimeoutSeconds: 1.5\n"),
    ["audit", "--depth", "full"],
    model.env("compatible"),
  );
  expect([report.verdict, report.usage.calls]).toEqual(["ready", report.team?.length]);
});

test("a change that the server would cut is split, so that all of it is read", async () => {
  const model = await team({ review: () => review() }, { cutsAt: 8192 });
  const { report } = await reportOf(largeChange(750), ["audit", "--depth", "fast"], model.env("compatible"));
  const whole = model.calls
    .filter(({ usage }) => usage.input !== 8192)
    .map(({ context }) => context)
    .join();
  expect(report.verdict).toBe("ready");
  for (const file of [0, 1, 2])
    for (let line = 0; line < 250; line++) expect(whole).toContain(`Region${file}For${line} `);
});

test("a window too small for any part gives an incomplete audit, and says what to do", async () => {
  const model = await team({ review: () => review() }, { cutsAt: 2048 });
  const { status, report } = await reportOf(shop(), ["audit"], model.env("compatible"));
  expect([status, report.coverage.failedReviewers[0].reason]).toEqual([
    2,
    expect.stringContaining("OLLAMA_CONTEXT_LENGTH"),
  ]);
});

test("a short budget finishes the reviewers that it starts, the riskiest first, and still validates and fixes", async () => {
  const bug = claim({ file: LOGIN, line: 1, excerpt: 'app.post("/",' });
  const model = await team({
    review: readsThen(2, finds(bug)),
    fix: (call) => fixWith(call, [edit(LOGIN, '"/"', '"/login"')]),
  });
  const prices = "prices: { anthropic/claude-opus-5: { input: 15, output: 75, cachedInput: 1.5 } }\n";
  const { report } = await reportOf(
    largeChange(5000, prices),
    ["run", "--depth", "full"],
    model.env("anthropic", "claude-opus-5"),
  );
  const firstLoop = model.calls.slice(
    0,
    model.calls.findIndex(({ submit }) => submit === "submit_verdicts"),
  );
  const atStep = (step: number) => firstLoop.filter((call) => call.step === step);
  expect(atStep(2)).toHaveLength(atStep(0).length);
  const isRiskiest = atStep(0).map(({ context }) => context.includes('+| app.post("/",'));
  expect(isRiskiest).toEqual(isRiskiest.map((_, index) => index < 11));
  expect(
    atStep(0)
      .map(({ instructions }) => instructions)
      .join(),
  ).toMatch(/correctness reviewer.*security reviewer/s);
  expect(report.loops[0]).toMatchObject({ findings: [{ validation: "confirmed" }], fixes: [{ status: "unverified" }] });
  expect([report.exit, report.limit, report.verdict]).toEqual(["cap_reached", "cost", "incomplete"]);
  expect(report.usage.costUsd).toBeLessThanOrEqual(10);
});

test("an unknown price is said before anything else", async () => {
  const { stderr } = await reportOf(shop(), ["audit"], (await team()).env("compatible"));
  expect(stderr).toMatch(/^The price of compatible\/team\/coder:7b is unknown/);
});
