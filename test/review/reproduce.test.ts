import { describe, expect, test } from "vitest";
import { gateOf, MEND_TAX, run, TAX, taxClaim } from "../loop/setup.ts";
import { hosted } from "../support/hosted.ts";
import { bugteam, builtBugteam, reportOf } from "../support/process.ts";
import * as sample from "../support/shop.ts";

const { claim, discountWith, edit, FAULTY, finds, fixWith, GATE, MEND, roles, shop, team, testOf, write } = sample;
const FILE = "test/discount.test.js";
const SHOWS = testOf("discount", "shop.discounted(100, 10), 90");
const NAMED = `import { test } from "node:test";\n${SHOWS.replace(/assert\.equal.*;/, 'test("ten", () => { $& });')}`;
const WITH_NODE_TEST = { "package.json": '{ "type": "module", "scripts": { "test": "node --test" } }' };

/** A validator that writes and runs one test, and then names it for the findings that `names` picks. */
const writes =
  (content = SHOWS, file = FILE, names = (_id: string) => true) =>
  ({ ids, step, tools }) => {
    if (step === 0 && tools.includes("run_test"))
      return { calls: [write(file, content), ["run_test", { path: file }]] };
    const verdicts = ids.map((id) => ({
      id,
      keep: true,
      confirmed: true,
      test_file: names(id) ? file : null,
      reason: "Ran.",
    }));
    return { submit: { verdicts } };
  };
const mends = (call) => fixWith(call, [MEND]);
const validatorOf = ({ calls }) => calls.findLast(({ submit }) => submit === "submit_verdicts");

async function audited(verdicts = writes(), project = shop(), args = ["--reproduce"], scripts = {}) {
  const model = await team({ verdicts, ...scripts });
  const { report } = await reportOf(project, ["audit", ...args], model.env());
  return { report, model, project, notes: report.coverage.notes.join("\n") };
}

describe("an audit", () => {
  test("shows a finding with the test that the engine ran, puts it first, and leaves the checkout alone", async () => {
    const project = shop({ change: TAX });
    const review = finds(claim({ severity: "P2" }), taxClaim({ severity: "P0" }));
    const { report, model } = await audited(
      writes(SHOWS, FILE, (id) => id === "loop1-2"),
      project,
      ["--reproduce"],
      { review },
    );
    expect(report.findings.map(({ file, reproduction }) => [file, reproduction])).toEqual([
      [
        "src/discount.js",
        expect.objectContaining({ file: FILE, content: SHOWS, output: expect.stringContaining("100 !== 90") }),
      ],
      ["src/tax.js", undefined],
    ]);
    expect(report.findings[0].reproduction?.output).not.toContain(project.temp);
    expect(project.git("status", "--porcelain")).toBe("");

    const paidFor = model.calls.length;
    for (const format of ["text", "markdown", "html", "sarif"]) {
      const { stdout } = await bugteam(project, ["audit", "--reproduce", "--format", format], model.env());
      expect(stdout).toContain("100 !== 90");
    }
    expect(model.calls).toHaveLength(paidFor);
  });

  test("learns from the gate how to run one file, in the build", async () => {
    const model = await team({ verdicts: writes(NAMED) });
    const project = shop({ config: 'reproduce: true\ngate: { setup: "" }\n', base: WITH_NODE_TEST });
    const { stdout } = await builtBugteam(project, ["audit"], model.env());
    expect(stdout).toContain(`FAILED ${FILE} › ten`);
  });

  test.each([
    ["passes", testOf("discount", "shop.discounted(100, 11), 90"), "It passes", "unvalidated"],
    ["does not parse", `${SHOWS}}`, "does not compile", "confirmed"],
    [
      "calls what is not there",
      testOf("discount", "shop.rebate(100, 10), 90"),
      "name that does not exist",
      "confirmed",
    ],
    [
      "imports what is not there",
      testOf("rebate", "shop.discounted(100, 10), 90"),
      "name that does not exist",
      "confirmed",
    ],
    [
      "fails whatever the code does",
      'throw new Error("the bug");\n',
      "when src/discount.js is made unusable",
      "confirmed",
    ],
  ])("takes no test that %s", async (_, content, why, validation) => {
    const { report, notes } = await audited(writes(content));
    expect(report.findings).toMatchObject([{ validation }]);
    expect(report.findings[0].reproduction).toBeUndefined();
    expect(notes).toContain(why);
  });

  test("takes nothing on the word of a reviewer or a validator", async () => {
    const reproduction = { file: FILE, content: SHOWS, output: "It failed." };
    const says = (call) => writes()({ ...call, step: 1 });
    const { report } = await audited(says, shop(), ["--reproduce"], { review: finds(claim({ reproduction })) });
    expect(report.findings.map((finding) => finding.reproduction)).toEqual([undefined]);
  });

  test("lets the validator write new tests, and nothing else", async () => {
    const paths = [
      "src/discount.js",
      "test/price.test.js",
      "test/helpers.js",
      "test/package.json",
      "../a.test.js",
      ".github/a.test.js",
    ];
    const verdicts = (call) => (call.step === 0 ? { calls: paths.map((path) => write(path, SHOWS)) } : writes()(call));
    const { model } = await audited(verdicts);
    expect(validatorOf(model).results.map((result) => result.startsWith("Error:"))).toEqual(paths.map(() => true));
  });

  test("cuts off a test that hangs", async () => {
    const { report, model } = await audited(writes("for (;;);\n"), shop({ config: `${GATE}reproduceMinutes: 0.02\n` }));
    expect(validatorOf(model).results[1]).toContain("ran out of time");
    expect(report.findings.map(({ reproduction }) => reproduction)).toEqual([undefined]);
  });

  test.each([
    ["by default", GATE, [], /^$/],
    ["against the flag", `${GATE}reproduce: true\n`, ["--no-reproduce"], /^$/],
    ["without the sandbox", GATE.replace("{", "{ sandbox: 'off',"), ["--reproduce"], /needs the sandbox/],
  ])("runs nothing %s", async (_, config, args, note) => {
    const { model, notes } = await audited(writes(), shop({ config }), args);
    expect(validatorOf(model).tools).not.toContain("run_test");
    expect(notes).toMatch(note);
  });
});

describe("a run", () => {
  test("hands the test to the fixer, who cannot alter it, and commits it as the proof", async () => {
    const project = shop();
    const cheats = [write(FILE, ""), edit(FILE, "90", "100"), ["delete_file", { path: FILE }]];
    const { report, fixes, turns } = await run(project, {
      verdicts: writes(),
      fix: (call) => fixWith(call, [...cheats, MEND]),
    });
    expect(turns[0]).toContain("100 !== 90");
    expect(fixes["src/discount.js"]).toMatchObject({
      status: "proven",
      testFile: FILE,
      refusals: [{ rule: "pinned_test" }],
    });
    expect([report.exit, project.read(FILE)]).toEqual(["converged", SHOWS]);
  });

  test("rejects a fix that passes a test of its own, but not the validator's", async () => {
    const wrong = [
      edit("src/discount.js", "0.9", "0.8"),
      write("test/own.test.js", testOf("discount", "shop.discounted(100, 11), 80")),
    ];
    const { fixes, changed } = await run(shop(), {
      verdicts: writes(),
      fix: (call) => fixWith(call, wrong, "test/own.test.js"),
    });
    expect(fixes["src/discount.js"]).toMatchObject({
      status: "rejected",
      note: expect.stringContaining("shows the bug does not pass"),
    });
    expect(changed).toEqual([]);
  });

  test("rejects an outside fixer that rewrites the test", async () => {
    const command = `sed -i 's/> 10/>= 10/' src/discount.js; echo '// fine' >> ${FILE}`;
    const { fixes } = await run(shop({ config: `${GATE}fixer: { command: "${command}" }\n` }), { verdicts: writes() });
    expect(fixes["src/discount.js"]).toMatchObject({ status: "rejected", refusals: [{ rule: "pinned_test" }] });
  });

  test("proves with a test that the linter refuses, and leaves it out of the commit", async () => {
    const config = 'gate: { setup: "", commands: [sh lint.sh, node test/price.test.js], testFile: "node {file}" }\n';
    const project = shop({ config, base: { "lint.sh": "! grep -rl 'discounted(100' test\n" } });
    const { fixes, changed } = await run(project, { verdicts: writes(), fix: mends });
    expect(fixes["src/discount.js"]).toMatchObject({
      status: "proven",
      note: expect.stringContaining("not committed"),
    });
    expect(changed).toEqual(["src/discount.js"]);
  });

  test("leaves it to the validator if the test passes and the quoted code still stands", async () => {
    const elsewhere = edit("src/discount.js", "count) {", "count) {\n  if (count === 10) return 90;");
    const verdicts = (call) =>
      writes()(call.instructions.includes("its_test_passes_now") ? { ...call, step: 1 } : call);
    const { report } = await run(shop(), { verdicts, fix: (call) => fixWith(call, [elsewhere]) }, ["--max-loops", "2"]);
    expect([report.loops[0].fixes[0].status, report.verdict]).toEqual(["proven", "ready_with_fixes"]);
  });

  test.each([
    ["the validator's", { verdicts: writes(NAMED) }, [], "rejected"],
    ["its own", {}, [write(FILE, NAMED)], "verified"],
  ])("a fix that ends the process does not pass %s test", async (_, scripts, edits, status) => {
    const exits = edit("src/discount.js", "count) {", "count) {\n  if (count === 10) process.exit(0);");
    const fix = (call) => fixWith(call, [exits, ...edits], FILE);
    const project = shop({ config: 'gate: { setup: "" }\n', base: WITH_NODE_TEST });
    const { fixes } = await run(project, { ...scripts, fix }, ["--max-loops", "2"]);
    expect(fixes["src/discount.js"].status).toBe(status);
  });

  test("gives one file for two causes to neither", async () => {
    const fix = (call) => fixWith(call, [call.instructions.includes("src/tax.js") ? MEND_TAX : MEND]);
    const { report } = await run(shop({ config: gateOf("node test/price.test.js"), change: TAX }), {
      review: finds(claim(), taxClaim()),
      verdicts: writes(),
      fix,
    });
    expect(report.loops[0].findings.map(({ reproduction }) => reproduction)).toEqual([undefined, undefined]);
    expect(report.exit).toBe("converged");
  });
});

describe("on a pull request", () => {
  test("the comment shows the test, and an edit of the quoted line ends nothing while the test fails", async () => {
    const project = shop({ config: `${GATE}reproduce: true\n` });
    const [site, model] = await Promise.all([hosted(project), team({ verdicts: writes() })]);
    const post = () => reportOf(project, ["audit", "--pr", "acme/shop#1", "--post"], { ...site.env, ...model.env() });
    await post();
    expect(site.pull.threads[0].comments[0].body).toMatch(/Shown by a test.*100 !== 90.*discounted\(100, 10\), 90/s);

    const refutes = ({ ids }) => ({ submit: { verdicts: ids.map((id) => ({ id, keep: false, reason: "Gone." })) } });
    model.script = roles({ review: finds(), verdicts: refutes });
    site.repo.commit("feature", { "src/discount.js": discountWith("  return count < 11 ? cents : cents * 0.9;") });
    const { report, status } = await post();
    expect([status, report.findings.map(({ id, excerpt }) => [id, excerpt === FAULTY])]).toEqual([
      1,
      [["loop1-1", false]],
    ]);
  });

  test("a fork's code is not run", async () => {
    const project = shop({ config: `${GATE}reproduce: true\n` });
    const [{ repo, env }, model] = await Promise.all([hosted(project), team({ verdicts: writes() })]);
    repo.openPull({ head: "feature", headRepo: repo.fork("stranger/shop") });
    const { report } = await reportOf(project, ["run", "--pr", "acme/shop#2"], { ...env, ...model.env() });
    expect(validatorOf(model).tools).not.toContain("run_test");
    expect(report.coverage.notes.join()).toContain("cannot be run here");
  });
});
