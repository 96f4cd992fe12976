import { describe, expect, test } from "vitest";
import { describeProbe } from "../../src/review/scratch-tests/probe.ts";
import { run } from "../loop/setup.ts";
import { reportOf } from "../support/process.ts";
import { claim, discountWith, finds, GATE, MENDED, review, shop, team } from "../support/shop.ts";

const PROBE = {
  path: "test/probe.test.js",
  content: 'import { discounted } from "../src/discount.js";\nconsole.log("ten:", discounted(100, 10));\n',
};
const WORKED = { "src/discount.js": discountWith(MENDED) };

const probes =
  (...inputs: object[]) =>
  ({ step, tools }) =>
    step === 0 && inputs.length > 0 && tools.includes("probe")
      ? { calls: inputs.map((input) => ["probe", input]) }
      : review();
const reviewerOf = ({ calls }) => calls.findLast(({ submit }) => submit === "submit_review");

async function audited(project, args: string[], ...inputs: object[]) {
  const model = await team({ review: probes(...inputs) });
  const { report } = await reportOf(project, ["audit", ...args], model.env());
  return { report, reviewer: reviewerOf(model) };
}

describe("a reviewer's probe", () => {
  test("shows what the base and the head print, is no finding, and leaves nothing behind", async () => {
    const project = shop({ base: WORKED });
    const { report, reviewer } = await audited(project, ["--reproduce"], PROBE, { ...PROBE, path: "src/probe.js" });
    expect(reviewer.results).toEqual([
      expect.stringMatching(/On the base, it passed:.*ten: 90.*On the head, it passed:.*ten: 100/s),
      expect.stringContaining("not the name of a test"),
    ]);
    expect(reviewer.context).toContain("`node test/price.test.js`: passed");
    expect([report.verdict, project.git("status", "--porcelain", "--ignored")]).toEqual(["ready", ""]);
  });

  test("finds one differing line in the middle of more output than a log keeps", async () => {
    const lines = 'for (let n = -5000; n < 5000; n++) console.log(n, "items cost", discounted(100, n));';
    const content = PROBE.content.replace(/console.*/, lines);
    const { reviewer } = await audited(shop({ base: WORKED }), ["--reproduce"], { ...PROBE, content });
    expect(reviewer.results[0]).toMatch(
      / 1 of the head's 10000 lines.*base: 10 items cost 90\nhead: 10 items cost 100/s,
    );
  });

  test("runs on a build of each side, and builds each side once", async () => {
    const config = GATE.replace("{", '{ build: "mkdir -p dist && cp src/*.js dist/",');
    const project = shop({ config, base: { ...WORKED, ".gitignore": "dist\n" } });
    const model = await team({ review: probes({ ...PROBE, content: PROBE.content.replace("src", "dist") }) });
    const { stderr } = await reportOf(project, ["audit", "--reproduce"], model.env());
    expect(reviewerOf(model).results[0]).toMatch(/ten: 90.*ten: 100/s);
    // The checks on the head, the probe on the base, and the probe on the head.
    expect(stderr.match(/^Build: /gm)).toHaveLength(3);
  });

  test("that hangs is cut off", async () => {
    const project = shop({ config: `${GATE}reproduceMinutes: 0.1\n` });
    const { reviewer } = await audited(project, ["--reproduce"], { ...PROBE, content: "for (;;);\n" });
    expect(reviewer.results[0]).toContain("ran out of time");
  });

  test.each([
    ["by default", GATE, []],
    ["without the sandbox", GATE.replace("{", "{ sandbox: 'off',"), ["--reproduce"]],
  ])("is not offered %s, and reviewers are told that nothing ran", async (_, config, args) => {
    const { reviewer } = await audited(shop({ config }), args, PROBE);
    expect(reviewer.tools).not.toContain("probe");
    expect(reviewer.context).toContain("No build, linter or test has run");
  });

  test("of a later audit can compare the head with the last audited commit", async () => {
    const results: string[] = [];
    const reviews = (call) => {
      results.push(...call.results);
      const isLater = call.context.includes("Since the last audit");
      return isLater ? probes({ ...PROBE, since_last_audit: true })(call) : finds(claim())(call);
    };
    await run(shop(), { review: reviews });
    expect(results).toEqual([expect.stringMatching(/ten: 100.*ten: 90/s)]);
  });

  test("in a run waits for the first gate, whose failure is still the change's", async () => {
    const project = shop({ base: WORKED, change: { "src/price.js": "export const price = () => 0;\n" } });
    const fix = ({ ids }) => ({ submit: { results: ids.map((id) => ({ id, fixed: false, note: "No." })) } });
    const contexts: string[] = [];
    const reviews = (call) => {
      contexts.push(call.context, ...call.results);
      return probes(PROBE)(call);
    };
    const { report } = await run(project, { review: reviews, fix });
    expect(report.findings.map(({ id }) => id)).toEqual(["gate"]);
    expect(contexts[0]).toMatch(/beside your review.*node test\/price.test.js/s);
    expect(contexts.join()).toContain("ten: 90");
  });
});

test("reviewers are told what a failing check said", async () => {
  const project = shop({ change: { "src/price.js": "export const price = (;\n" } });
  const { reviewer } = await audited(project, ["--reproduce"]);
  expect(reviewer.context).toMatch(/`node test\/price.test.js`: 1 failed.*SyntaxError/);
});

describe("a probe's answer", () => {
  const outcome = (printed: string, more = {}) => ({ is: "passing", output: "", failures: [], printed, ...more });
  const many = (odd: string) => [...Array(900).keys()].map((n) => `${n} gives ${n === 700 ? odd : n}`).join("\n");

  test("holds only the differing lines of long outputs, however late they come", () => {
    const answer = describeProbe(outcome(many("700")), outcome(many("NaN")));
    expect(answer).toMatch(/1 of the head's 900 lines differ.*base: 700 gives 700\nhead: 700 gives NaN/s);
    expect(answer).not.toContain("699 gives");
  });

  test("is not thrown off by a line that only one side has", () => {
    const answer = describeProbe(outcome(`warning\n${many("700")}\nbye`), outcome(many("NaN")));
    expect(answer).toContain("base: warning\nbase: 700 gives 700\nhead: 700 gives NaN\nbase: bye\n");
  });

  test("shows no differences against a side that was never run", () => {
    const skipped = { is: "unclear", output: "No time is left for tests.", failures: [] };
    expect(describeProbe(outcome(many("700")), skipped)).toMatch(/On the head, it gave no result:.*No time is left/s);
  });

  test("calls outputs the same only if they are, and says when a part is unknown", () => {
    expect(describeProbe(outcome("a\nb"), outcome("a\nb"))).toContain("printed the same");
    expect(describeProbe(outcome("a\nb"), outcome("b\na"))).not.toContain("printed the same");
    expect(describeProbe(outcome("a"), outcome("a", { isPrintedCut: true }))).toContain("was not compared");
  });
});
