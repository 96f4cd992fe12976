import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { scene } from "../pull-request/setup.ts";
import { action, hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import {
  claim,
  declines,
  discountWith,
  edit,
  FAULTY,
  finds,
  fixWith,
  MENDED,
  review,
  roles,
  shop,
  team,
  write,
} from "../support/shop.ts";

const FILE = "src/discount.js";
const COPY = "src/coupon.js";
const BUG = discountWith(FAULTY);
const forgets = { review: finds() };
const rules =
  (verdictFor) =>
  ({ ids }) => ({
    submit: {
      verdicts: ids.map((id) => ({
        id,
        keep: true,
        confirmed: true,
        duplicate_of: null,
        reason: "Traced.",
        ...verdictFor(id),
      })),
    },
  });
const closedBy = ({ loops }) => loops.at(-1).closed.map(({ id, as }) => `${id} ${as}`);

test.each([{ issues: [claim()] }, { error: "Not logged in" }])(
  "no findings beside %j is no approval",
  async (beside) => {
    const model = await team({ review: () => ({ text: JSON.stringify({ findings: [], ...beside }) }) });
    expect((await reportOf(shop(), ["audit"], model.env())).report.verdict).toBe("incomplete");
  },
);

describe("a finding stays open", () => {
  test("when it quotes a notebook's code, and not its JSON", async () => {
    const source = ['ok = d["n"] > 6\n', "if ok:\n", "    run()"];
    const change = { "a.ipynb": JSON.stringify({ cells: [{ source }] }, null, 1) };
    const model = await team({ review: () => review(claim({ file: "a.ipynb", excerpt: 'ok = d["n"] > 6\nif ok:' })) });
    const { report } = await reportOf(shop({ change }), ["audit"], model.env());
    expect(report.findings).toMatchObject([{ file: "a.ipynb", line: 5, end_line: 6 }]);
  });

  test("when the gate broke, and an audit of the same code runs no gate", async () => {
    const project = shop({ change: { "src/price.js": "export const price = () => 0;\n" } });
    const [{ env }, model] = await Promise.all([hosted(project), team({ ...forgets, fix: declines })]);
    const job = (...args: string[]) => reportOf(project, [...args, "--pr", "acme/shop#1"], { ...env, ...model.env() });
    await job("run");
    const { status, report } = await job("audit", "--post");
    expect([status, report.findings.map(({ origin }) => origin)]).toEqual([1, ["gate"]]);
  });

  test("or the audit is incomplete, when the second answer has another finding than the unreadable one", async () => {
    const nit = claim({ title: "The comment is vague", severity: "P3", line: 1, excerpt: "// Ten items or more" });
    const answers = ({ instructions }) =>
      instructions.includes("Findings to correct")
        ? review({ ...nit, title: "The name is vague", line: 2, excerpt: "export function discounted" })
        : review(nit, claim({ severity: "whatever" }));
    const { report } = await reportOf(shop(), ["audit"], (await team({ review: answers })).env());
    expect(report.verdict).toBe("incomplete");
  });

  test("in a copy, when the original is fixed", async () => {
    const { audit, push, model } = await scene();
    await audit();
    model.script = roles({ review: () => review(claim({ file: COPY })) });
    push({ [COPY]: BUG });
    expect((await audit()).findings).toHaveLength(2);
    model.script = roles(forgets);
    push({ [FILE]: discountWith(MENDED) });
    const report = await audit();
    expect([report.findings.map(({ file }) => file), closedBy(report)]).toEqual([[COPY], ["loop1-1 gone"]]);
  });

  test("when its code moves out of a file that stays", async () => {
    const { audit, push, model } = await scene();
    await audit();
    model.script = roles(forgets);
    push({ [FILE]: 'export * from "./coupon.js";\n', [COPY]: BUG });
    expect((await audit()).findings).toMatchObject([{ id: "loop1-1", file: COPY }]);
  });

  test("when a comment is put among its lines", async () => {
    const excerpt = `export function discounted(cents, count) {\n${FAULTY}`;
    const { audit, push, model } = await scene({ scripts: { review: () => review(claim({ line: 2, excerpt })) } });
    await audit();
    model.script = roles(forgets);
    push({ [FILE]: discountWith(`  // Checked: ten is right.\n${FAULTY}`) });
    expect((await audit()).findings).toMatchObject([{ id: "loop1-1", line: 2, end_line: 4 }]);
  });

  test.each([
    ["a comment", edit(FILE, FAULTY, `  // Fixed.\n${FAULTY}`)],
    ["a test", write("test/discount.test.js", "export {};\n")],
  ])("when the fixer adds only %s", async (_, call) => {
    let reviews = 0;
    const scripts = {
      review: () => (reviews++ === 0 ? review(claim()) : review()),
      fix: (asked) => fixWith(asked, [call]),
    };
    const { run } = await scene({ scripts });
    const { exit, findings } = await run();
    expect([exit === "converged", findings.length]).toEqual([false, 1]);
  });

  test("when a nit on its line was dismissed, and is raised once", async () => {
    const { audit, push, pull, model } = await scene({
      config: "minorThreads: true\n",
      scripts: { review: finds(claim({ severity: "P3" })) },
    });
    await audit();
    pull.resolve(pull.threads[0], "author");
    model.script = roles({ review: finds(claim({ severity: "P0" })) });
    for (const ending of ["// One.\n", "// Two.\n"]) {
      push({ [FILE]: BUG + ending });
      expect((await audit()).findings).toMatchObject([{ id: "loop2-1", severity: "P0" }]);
    }
  });

  test("in a copy of what was dismissed, and again when the dismissal is taken back", async () => {
    const { audit, push, pull, model } = await scene();
    await audit();
    pull.resolve(pull.threads[0], "author");
    model.script = roles({ review: () => review(claim({ file: COPY })) });
    push({ [COPY]: BUG });
    const report = await audit();
    expect([report.findings.map(({ file }) => file), closedBy(report)]).toEqual([[COPY], ["loop1-1 dismissed"]]);
    pull.unresolve(pull.threads[0]);
    expect((await audit()).findings.map(({ file }) => file)).toEqual([COPY, FILE]);
  });

  test("when a person's fix in another file is later taken out", async () => {
    const { audit, push, model } = await scene();
    await audit();
    model.script = roles({ ...forgets, verdicts: rules(() => ({ keep: false })) });
    push({ "src/guard.js": "export const allowed = (count) => count !== 10;\n" });
    expect(closedBy(await audit())).toEqual(["loop1-1 refuted"]);
    model.script = roles(forgets);
    push({ "src/other.js": "export const other = 1;\n" });
    expect((await audit()).verdict).toBe("ready");
    push({ "src/guard.js": "export const allowed = () => true;\n" });
    expect((await audit()).findings).toMatchObject([{ id: "loop1-1" }]);
  });
});

describe("a slip loses no finding", () => {
  const nit = claim({
    title: "Stale wording",
    severity: "P3",
    line: 1,
    excerpt: "// Ten items or more",
    why_it_matters: "",
    evidence: [],
  });
  const auditWith = async (script, project = shop()) =>
    (await reportOf(project, ["audit"], (await team({ review: script })).env())).report;

  test.each([
    { confidence: 95 },
    { confidence: "90%" },
    { line: 900 },
    { line: "3-4", end_line: -1 },
    { severity: "high" },
    { file: "/work/shop/src/discount.js" },
    { file: "discount.js" },
    { pre_existing: true },
  ])("%j is mended", async (slip) => {
    const { findings, verdict } = await auditWith(() => review(claim(slip), nit));
    expect([verdict, findings[0]]).toMatchObject(["ready_with_fixes", { file: FILE, line: 3, severity: "P1" }]);
  });

  test.each([{ severity: "dire" }, { excerpt: "count > ten" }])("%j is asked for again", async (slip) => {
    const { findings } = await auditWith(({ instructions }) =>
      instructions.includes("Findings to correct") ? review(claim()) : review(claim(slip), nit),
    );
    expect(findings.map(({ severity }) => severity)).toEqual(["P1", "P3"]);
  });

  test("one that stays unreadable leaves the audit incomplete", async () => {
    expect((await auditWith(() => review(claim({ severity: "dire" }), nit))).verdict).toBe("incomplete");
  });

  test("a fault in an untouched line may be pre-existing", async () => {
    const old = claim({ file: "src/price.js", line: 1, excerpt: "cents * count", pre_existing: true });
    expect(await auditWith(() => review(old))).toMatchObject({ verdict: "ready", findings: [{ pre_existing: true }] });
  });

  test.each([
    ["a NUL byte", `${BUG}// \0\n`],
    ["carriage returns for line ends", BUG.replaceAll("\n", "\r")],
  ])("a file with %s is reviewed", async (_, text) => {
    expect((await auditWith(finds(claim()), shop({ change: { [FILE]: text } }))).findings).toMatchObject([
      { line: 3, excerpt: FAULTY },
    ]);
  });
});

test("the validator can leave a finding undecided, or merge it into one that stays and weighs as much", async () => {
  const claims = ["a", "b", "c", "d"].map((name, index) =>
    claim({ file: `src/${name}.js`, severity: index === 0 ? "P0" : "P1" }),
  );
  const verdicts = {
    "loop1-1": { duplicate_of: "loop1-2" },
    "loop1-2": { confirmed: false },
    "loop1-3": { duplicate_of: "loop1-2" },
    "loop1-4": { duplicate_of: "loop1-4" },
  };
  const model = await team({ review: () => review(...claims), verdicts: rules((id) => verdicts[id]) });
  const { report } = await reportOf(
    shop({ change: Object.fromEntries(claims.map(({ file }) => [file, BUG])) }),
    ["audit"],
    model.env(),
  );
  expect(report.findings).toMatchObject([
    { id: "loop1-1" },
    { id: "loop1-2", validation: "unvalidated", also_at: [{ file: "src/c.js", line: 3 }] },
    { id: "loop1-4", validation: "confirmed" },
  ]);
  expect(closedBy(report)).toEqual(["loop1-3 merged"]);
});

test("what the base marks as generated is listed, and a notebook is read without its outputs", async () => {
  const outputs = [{ data: { "image/png": "iVBOR".repeat(300), "text/plain": ["printed"] } }];
  const project = shop({
    base: {
      ".gitattributes":
        "client/** linguist-generated\n(src)/** linguist-generated\nclient/own.js -linguist-generated\n",
    },
    change: {
      "src/.gitattributes": "* linguist-generated\n",
      "client/api.js": "export const a = 1;\n",
      "client/own.js": "export const b = 1;\n",
      "plot.ipynb": JSON.stringify({ cells: [{ outputs, source: ["plot(prices)"] }] }, null, 1),
    },
  });
  const model = await team();
  const { report } = await reportOf(project, ["audit"], model.env());
  expect([report.coverage.skippedFiles, report.findings.length]).toEqual([
    [{ path: "client/api.js", reason: "generated" }],
    1,
  ]);
  expect(model.calls[0].context).toContain("plot(prices)");
  expect(model.calls[0].context).not.toMatch(/iVBOR|printed/);
});

test("a new base ends the old pass, also for a merge queue", async () => {
  const { audit, repo, env, model } = await scene();
  repo.setRef("refs/heads/child", repo.head("feature"));
  repo.commit("child", { "src/child.js": "export const child = 1;\n" });
  const child = repo.openPull({ head: "child", base: "feature" });
  expect((await audit({ number: 2 })).verdict).toBe("ready");

  child.baseRef = "main";
  const hear = (event) => action({ env: { ...env, ...model.env() }, event, inputs: { mode: "audit" } });
  await hear(["merge_group", child.event("merge_group", "checks_requested")]);
  expect(repo.checkRuns.at(-1).conclusion).not.toBe("success");
  const { report } = await hear([
    "pull_request",
    child.event("pull_request", "edited", { changes: { base: { ref: { from: "feature" } } } }),
  ]);
  expect([
    report.findings.length,
    repo.checkRuns.findLast(({ head_sha }) => head_sha === child.headSha).conclusion,
  ]).toEqual([1, "failure"]);
});

test("a push that leaves the diff as it was costs no call and no review, and its verdict holds in a merge queue", async () => {
  const filler = Array.from({ length: 20 }, (_, index) => `export const n${index} = ${index};\n`).join("");
  const { audit, repo, pull, model, checks, env } = await scene({ scripts: forgets });
  const branchFrom = (base) =>
    repo.setRef(
      "refs/heads/feature",
      repo.bare.writeCommit(
        base,
        { "src/long.js": `${repo.file(base, "src/long.js")}export const added = 1;\n` },
        "Add",
        "author",
      ),
    );
  branchFrom(repo.commit("main", { "src/long.js": filler }));
  await audit();
  const calls = model.calls.length;

  branchFrom(repo.commit("main", { "src/long.js": `// A new heading.\n${filler}` }));
  await audit();
  await audit();
  expect([model.calls.length, pull.reviews.length, checks().at(-1)]).toEqual([calls, 1, "success"]);
  const event = pull.event("merge_group", "checks_requested");
  await action({ env, event: ["merge_group", event] });
  expect(repo.checkRuns.at(-1)).toMatchObject({ head_sha: event.merge_group.head_sha, conclusion: "success" });
});

const STEPS = ["push", "force-push", "rename", "copy", "fix", "unfix", "dismiss", "comment"] as const;
const histories = fc.sample(fc.array(fc.tuple(fc.constantFrom(...STEPS), fc.nat(9)), { minLength: 7, maxLength: 7 }), {
  seed: Number(process.env.BUGTEAM_TEST_SEED ?? 13),
  numRuns: Number(process.env.BUGTEAM_TEST_HISTORIES ?? 3),
});

// Each of these once lost or doubled a finding.
const KNOWN = [
  "push dismiss fix copy",
  "dismiss rename fix copy",
  "fix copy unfix",
  "fix rename copy unfix",
  "copy fix rename dismiss rename unfix",
];
histories.push(...KNOWN.map((steps) => steps.split(" ").map((step) => [step, 0])));

test.each(histories.map((steps) => [steps.map(([step]) => step).join(", "), steps] as const))(
  "with reviewers that report a bug only once, it ends only by a fix or a dismissal: %s",
  async (_, steps) => {
    const bugs = [{ file: FILE, isFixed: false, isDismissed: false, isReported: false, note: "", fingerprint: "" }];
    const unreported = () => review(...bugs.filter((bug) => !bug.isReported).map(({ file }) => claim({ file })));
    const { audit, repo, pull } = await scene({ config: "depth: fast\n", scripts: { review: unreported } });
    const textOf = (bug) => discountWith(bug.isFixed ? MENDED : FAULTY) + bug.note;
    const filesNow = () => Object.fromEntries(bugs.map((bug) => [bug.file, textOf(bug)]));
    let open: string[] = [];
    const auditAndCheck = async () => {
      const { findings, loops } = await audit();
      for (const bug of bugs) bug.isReported = true;
      const expected = bugs.filter(({ isFixed, isDismissed }) => !isFixed && !isDismissed).map(({ file }) => file);
      expect(findings.map(({ file }) => file).sort()).toEqual(expected.sort());
      const ended = open.filter((print) => !findings.some(({ fingerprint }) => fingerprint === print));
      expect(loops[0].closed.map(({ fingerprint }) => fingerprint)).toEqual(expect.arrayContaining(ended));
      open = findings.map(({ fingerprint }) => fingerprint);
      for (const bug of bugs) bug.fingerprint ||= findings.find(({ file }) => file === bug.file)?.fingerprint ?? "";
    };
    await auditAndCheck();
    for (const [index, [step, pick]] of steps.entries()) {
      const bug = bugs[pick % bugs.length];
      const files = { [`notes/${index}.txt`]: "A push.\n" };
      if (step === "rename") {
        files[bug.file] = null;
        bug.file = `src/renamed-${index}.js`;
      }
      if (step === "copy")
        bugs.push({
          file: `src/copy-${index}.js`,
          isFixed: false,
          isDismissed: false,
          isReported: false,
          note: "",
          fingerprint: "",
        });
      if (step === "fix" || step === "unfix") bug.isFixed = step === "fix";
      if (step === "comment") bug.note += `// Looked at ${index}.\n`;
      if (step === "dismiss" && open.includes(bug.fingerprint)) {
        pull.resolve(pull.threads[bugs.indexOf(bug)], "author");
        bug.isDismissed = true;
      }
      if (step === "force-push")
        repo.setRef(
          "refs/heads/feature",
          repo.bare.writeCommit("main", { ...files, ...filesNow() }, "Squash", "author"),
        );
      else repo.commit("feature", { ...files, ...filesNow() });
      await auditAndCheck();
    }
  },
);
