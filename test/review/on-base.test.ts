import { describe, expect, test } from "vitest";
import { run } from "../loop/setup.ts";
import { hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import * as sample from "../support/shop.ts";

const { claim, discountWith, edit, FAULTY, finds, fixWith, GATE, MENDED, shop, team, testOf, write } = sample;
const FILE = "test/discount.test.js";
const SHOWS = testOf("discount", "shop.discounted(100, 10), 90");
const before = (line: string) => ({ "src/discount.js": discountWith(line) });
/** The same bug, under another name for the parameter. */
const BEFORE_RENAME = { "src/discount.js": discountWith(FAULTY).replaceAll("count >", "n >").replace("count)", "n)") };

const validator =
  (fields = {}, content = (_claims: string) => SHOWS) =>
  ({ ids, step, instructions }) => {
    const file = content(instructions) === SHOWS ? FILE : "test/other.test.js";
    if (step === 0) return { calls: [write(file, content(instructions)), ["run_test", { path: file }]] };
    const verdict = { keep: true, confirmed: true, test_file: file, reason: "Ran.", ...fields };
    return { submit: { verdicts: ids.map((id) => ({ id, ...verdict })) } };
  };

async function audited(project, fields = {}) {
  const model = await team({ verdicts: validator(fields) });
  return reportOf(project, ["audit", "--reproduce"], model.env());
}

describe("a reproduction is run on the base too", () => {
  test.each([
    ["passes there", before(MENDED), {}, "passed", 1],
    ["cannot run there", {}, {}, "could_not_run", 1],
    ["fails there in another way", before("  return 0;"), {}, "failed", 1],
    ["fails alike there, on a line that was only renamed", BEFORE_RENAME, {}, "failed", 0],
    ["fails alike there, though the change promises the fix", BEFORE_RENAME, { promised: true }, "failed", 1],
  ])("and %s", async (_, base, fields, on_base, status) => {
    const finished = await audited(shop({ base }), fields);
    expect(finished.report.findings).toMatchObject([{ pre_existing: status === 0, reproduction: { on_base } }]);
    expect(finished.status).toBe(status);
  });

  test.each(["Fix an off-by-one", "Add a discount for ten items"])(
    "the change %j keeps its bug, if the validator does not say",
    async (message) => {
      const project = shop({ base: BEFORE_RENAME });
      project.git("commit", "--amend", "-m", message);
      expect((await audited(project)).status).toBe(1);
    },
  );

  test("a finding that reads like a missing test blocks once a test shows a wrong outcome", async () => {
    const review = finds(claim({ title: "No test for ten items" }));
    const model = await team({ review, verdicts: validator() });
    const { report } = await reportOf(shop({ base: before(MENDED) }), ["audit", "--reproduce"], model.env());
    expect(report.findings).toMatchObject([{ severity: "P2" }]);
  });

  test("an older bug stays older in the next audit of the pull request", async () => {
    const project = shop({ base: BEFORE_RENAME, config: `${GATE}reproduce: true\n` });
    const [site, model] = await Promise.all([hosted(project), team({ verdicts: validator({ promised: false }) })]);
    const post = () => reportOf(project, ["audit", "--pr", "acme/shop#1", "--post"], { ...site.env, ...model.env() });
    await post();
    site.repo.commit("feature", { "src/discount.js": `${discountWith(FAULTY)}export const none = 0;\n` });
    const { status, report } = await post();
    expect([status, report.findings]).toMatchObject([0, [{ id: "loop1-1", pre_existing: true }]]);
    expect(site.pull.threads).toEqual([]);
  });
});

test("what Bugteam's own fix broke blocks, although reviewer and validator rate it P3", async () => {
  const OVERDONE = "  return count >= 9 ? cents * 0.9 : cents;";
  const NINE = testOf("discount", "shop.discounted(100, 9), 100");
  const nine = claim({ title: "Nine items get the discount", severity: "P3", excerpt: OVERDONE });
  const { report } = await run(shop(), {
    review: finds(claim(), nine),
    verdicts: validator({}, (claims) => (claims.includes("Nine items") ? NINE : SHOWS)),
    fix: (call) => {
      const isSecond = call.instructions.includes("Nine items");
      return fixWith(call, [edit("src/discount.js", isSecond ? OVERDONE : FAULTY, isSecond ? MENDED : OVERDONE)]);
    },
  });
  const [first, second] = report.loops;
  expect(second.findings).toMatchObject([
    { id: "loop2-1", severity: "P2", reproduction: { broken_by: first.fixes[0].commit } },
  ]);
  expect([second.fixes[0].status, report.exit]).toEqual(["proven", "converged"]);
});
