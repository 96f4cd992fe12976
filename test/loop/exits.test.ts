import { expect, test } from "vitest";
import { bugteam, builtBugteam } from "../support/process.ts";
import {
  claim,
  declines,
  edit,
  FAULTY,
  finds,
  fixWith,
  MEND,
  MENDED,
  provenFix,
  review,
  shop,
  team,
} from "../support/shop.ts";
import { expectNoWorktree, gateOf, MEND_TAX, never, run, TAX, taxClaim } from "./setup.ts";

test("converges with one proven commit, free of the gate's leftovers; no key reaches the gate", async () => {
  const config = gateOf(
    "node test/price.test.js && echo x > gate.log && echo x >> notes.txt && ! env | grep -e model-key -e hush",
  );
  const project = shop({ config, base: { "notes.txt": "notes\n" } });
  const { report, status, start, fixes, changed } = await run(project, {}, [], {
    OPENAI_API_KEY: "hush-1234567890",
    GITHUB_TOKEN: "hush-0987654321",
  });

  expect([status, report.exit, report.verdict]).toEqual([0, "converged", "ready"]);
  expect([report.firstCommit, report.lastCommit]).toEqual([start, project.head()]);
  expect(report.loops.map(({ sha }) => sha)).toEqual([start, project.head()]);
  expect(fixes["src/discount.js"]).toMatchObject({ status: "proven", commit: project.head() });
  expect(changed).toEqual(["src/discount.js", "test/discount.test.js"]);
  expect(project.git("log", "--format=%s", `${start}..`)).toBe('fix: resolve "Ten items get no discount"');
  expect(project.git("status", "--porcelain") + project.git("branch", "--list", "bugteam*")).toBe("");
});

test("a gated finding needs a human, until --fix all", async () => {
  const project = shop();
  const scripts = { review: finds(claim({ autofix_class: "gated_auto" })) };
  const safe = await run(project, scripts);
  expect([safe.status, safe.report.exit, safe.turns, safe.changed]).toEqual([1, "needs_human", [], []]);
  expect((await run(project, scripts, ["--fix", "all"])).report.exit).toBe("converged");
});

test("is stuck when the fixer declines", async () => {
  const { report, status, fixes, changed } = await run(shop(), { fix: declines });
  expect([status, report.exit, changed]).toEqual([1, "stuck", []]);
  expect(fixes["src/discount.js"]).toMatchObject({ status: "could_not_address", note: "The author must choose." });
});

test("is stuck when a fix leads back to a tree seen before", async () => {
  const project = shop();
  let turn = 0;
  const { report, status } = await run(project, {
    review: finds(claim(), claim({ title: "Exactly ten must pay in full", excerpt: MENDED })),
    fix: (call) => fixWith(call, [call.step === 0 && turn++ > 0 ? edit("src/discount.js", MENDED, FAULTY) : MEND]),
  });
  expect([status, report.exit, report.reason]).toEqual([1, "stuck", expect.stringContaining("already audited")]);
  expect(report.loops.map(({ fixes }) => fixes[0].status)).toEqual(["unverified", "rejected"]);
  expect(project.read("src/discount.js")).toContain(MENDED);
});

const fidgets = { fix: (call) => fixWith(call, [edit("src/discount.js", "\n}", "\n  count++;\n}")]) };

test("is stuck when blocking findings do not fall for three loops", async () => {
  const { report, status } = await run(shop(), fidgets);
  expect([status, report.exit, report.loops.length, report.findings.length]).toEqual([1, "stuck", 4, 1]);
  expect(report.reason).toContain("have not fallen");
});

test("stops at the loop cap without a fix that no audit would see", async () => {
  const { report, status, changed } = await run(shop(), {}, ["--max-loops", "1"]);
  expect([status, report.exit, report.limit, changed]).toEqual([1, "cap_reached", "loops", []]);
});

test("stops at the cost cap, and is not clean", async () => {
  const { report, status, changed } = await run(shop(), {}, ["--max-cost", "0.0001"]);
  expect([report.exit, report.limit, changed]).toEqual(["cap_reached", "cost", []]);
  expect(report.verdict).not.toBe("ready");
  expect(status).not.toBe(0);
});

test("the time cap, reached in a second try, keeps the fix that held up in the first", async () => {
  const project = shop({ config: gateOf("node src/tax.js"), base: { "src/tax.js": "" }, change: TAX });
  const model = await team({
    review: finds(claim(), taxClaim()),
    fix: (call) => {
      if (call.ids[0] === "loop1-1") return fixWith(call, [MEND]);
      if (!call.instructions.includes("last try")) return fixWith(call, [edit("src/tax.js", "0.2", "(")]);
      running.kill("SIGUSR2");
      return never();
    },
  });
  const NODE_OPTIONS = `--import=${new URL("../support/deadline.mjs", import.meta.url)}`;
  const running = builtBugteam(project, ["run", "--format", "json"], { ...model.env(), NODE_OPTIONS });
  const { status, stdout } = await running;
  const { exit, limit, loops } = JSON.parse(stdout);
  expect([status, exit, limit]).toEqual([1, "cap_reached", "time"]);
  expect(loops[0].fixes.map((fix) => fix.status).sort()).toEqual(["rejected", "unverified"]);
  expect(loops[0].fixes[0].note).toContain("The whole gate did not fit into the run's 60 minutes (loop.maxMinutes)");
  expect(project.git("show", "--name-only", "--format=")).toBe("src/discount.js");
});

test("Ctrl-C removes the worktree, keeps the commit already made, and is not clean", async () => {
  const project = shop();
  let isPressed = false;
  const model = await team({
    review: (call) => {
      if (!call.context.includes(`+| ${MENDED}`)) return finds(claim())(call);
      if (!isPressed) running.kill("SIGINT");
      isPressed = true;
      return never();
    },
  });
  const running = builtBugteam(project, ["run", "--format", "json"], model.env());
  const { status, stdout } = await running;
  expect(JSON.parse(stdout)).toMatchObject({ exit: "cancelled", verdict: "incomplete", lastCommit: project.head() });
  expect(status).toBe(2);
  expect(project.read("src/discount.js")).toContain(MENDED);
  expectNoWorktree(project);
});

test("a last audit that fails is an error, never clean, and the fix is kept", async () => {
  const { report, status, changed } = await run(shop({ change: TAX }), {
    review: (call) => (call.context.includes("cents * 1.2;") ? { text: "Looks fine." } : review(taxClaim())),
    fix: (call) => fixWith(call, [MEND_TAX]),
  });
  expect([status, report.exit, report.verdict, changed]).toEqual([2, "error", "incomplete", ["src/tax.js"]]);
});

test("refuses a dirty tree, and a branch with nothing to review, in one line each", async () => {
  const project = shop();
  project.write({ "src/price.js": "// draft\n" });
  const dirty = await bugteam(project, ["run"]);
  expect(dirty).toEqual({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/^bugteam: .*uncommitted.*src\/price\.js.*\n$/),
  });
  project.git("reset", "--hard", "main");
  const empty = await bugteam(project, ["run"]);
  expect(empty).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(/^bugteam: Nothing to review.*\n$/) });
});

test.each([
  ["commits", (project) => project.commit({ "mine.txt": "mine\n" })],
  ["drops a commit", (project) => project.git("reset", "--hard", "main")],
  ["edits the same file", (project) => project.write({ "src/discount.js": "// mine\n" })],
])("nothing is lost or undone when the user %s during the run", async (_, meddle) => {
  const project = shop();
  const snapshot = () => [project.head(), project.git("diff")];
  let left: string[] = [];
  const { report, status } = await run(project, {
    fix: (call) => {
      if (call.step === 0) {
        meddle(project);
        left = snapshot();
      }
      return provenFix(call);
    },
  });
  expect([status, report.exit, report.verdict]).toEqual([2, "error", "incomplete"]);
  expect(snapshot()).toEqual(left);
  const [side] = report.reason.match(/bugteam-run-\w+/);
  expect(project.git("show", `${side}:src/discount.js`)).toContain(MENDED);
});

test("fixes reach their branch when the user has switched to another", async () => {
  const project = shop();
  const { report } = await run(project, {
    fix: (call) => {
      project.git("switch", "--quiet", "main");
      return provenFix(call);
    },
  });
  expect([report.exit, report.lastCommit]).toEqual(["converged", project.git("rev-parse", "feature")]);
  expect(project.git("status", "--porcelain", "--branch")).toBe("## main");
});
