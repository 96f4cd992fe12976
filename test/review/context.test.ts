import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { run } from "../loop/setup.ts";
import { scene } from "../pull-request/setup.ts";
import { reportOf } from "../support/process.ts";
import { Project, writeFiles } from "../support/project.ts";
import { claim, discountWith, FAULTY, finds, MENDED, review, roles, shop, team } from "../support/shop.ts";

const filler = (amount: number, line = "  step();\n") => line.repeat(amount);

async function promptsFor(project: Project, scripts = {}, args: string[] = []) {
  const model = await team({ review: () => review(), ...scripts });
  const { report } = await reportOf(project, ["audit", ...args], model.env());
  return { calls: model.calls, report };
}

describe("a reviewer is given", () => {
  test.each([
    {
      file: "src/cart.ts",
      source: (line) =>
        `import { rate } from "./rates";\nexport function total(n) {\n  firstStep();\n${filler(40)}  ${line}\n}\n${filler(9, "\n")}function unrelated() {}\n`,
      others: {
        "src/rates.ts": "export const rate = (n) => n * THE_RATE;\n",
        "src/pay.ts": 'import { total } from "./cart";\nexport const pay = () => total(THE_CALLER);\n',
        "src/stranger.ts": "function rate() { return unrelated; }\nconst x = other.total(unrelated);\n",
        "test/cart.test.ts": 'import { total } from "../src/cart";\ntest("sums", () => total(THE_TEST));\n',
      },
    },
    {
      file: "shop/cart.py",
      source: (line) =>
        `from .rates import rate\ndef total(n):\n  firstStep()\n${filler(40)}  ${line}\n${filler(9, "\n")}def unrelated(): pass\n`,
      others: {
        "shop/rates.py": "def rate(n):\n  return n * THE_RATE\n",
        "shop/pay.py": "from shop.cart import total\ndef pay():\n  return total(THE_CALLER)\n",
        "tests/test_cart.py": "from shop import cart\ndef test_sums():\n  assert cart.total(THE_TEST)\n",
      },
    },
    {
      file: "shop/cart.go",
      source: (line) =>
        `package shop\nfunc total(n int) int {\n  firstStep()\n${filler(40)}  ${line}\n}\n${filler(9, "\n")}func unrelated() {}\n`,
      others: {
        "shop/rates.go": "package shop\nfunc rate(n int) int {\n\treturn n * THE_RATE\n}\n",
        "shop/pay.go": "package shop\nfunc pay() int { return total(THE_CALLER) }\n",
        "shop/cart_test.go": "package shop\nfunc TestSums(t *T) { total(THE_TEST) }\n",
      },
    },
  ])("the whole function in $file, what it calls, its callers and its tests", async ({ file, source, others }) => {
    const { calls } = await promptsFor(
      Project.with({ [file]: source("return n"), ...others }, { [file]: source("return rate(n)") }),
    );
    for (const part of ["firstStep", "THE_RATE", "THE_CALLER", "THE_TEST"]) expect(calls[0].context).toContain(part);
    expect(calls[0].context).not.toContain("unrelated");
  });

  test("the callers of a removed function, within a budget, and nothing that is ignored or minified", async () => {
    const caller = (word: string) =>
      `import { priceInCents } from "./price.js";\nexport const use = () => priceInCents("${word}");\n`;
    const many = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`src/use${n}.js`, caller("kept")]));
    const base = {
      ...many,
      ".github/bugteam.yml": "ignore: [src/a-private.js]\n",
      "src/a-private.js": caller("private"),
      "src/a-bundle.js": caller("x".repeat(3e6)),
      "src/price.js": "export function priceInCents() {}\nexport const a = 1;\n",
    };
    const { calls } = await promptsFor(Project.with(base, { "src/price.js": "export const a = 1;\n" }));
    expect(calls[0].context).toContain('priceInCents("kept")');
    expect(calls[0].context).not.toContain("private");
    expect(calls[0].context.length).toBeLessThan(10_000);
  });
});

test("the validator is given the lines that the evidence cites, and a reviewer's doubts", async () => {
  const base = { "docs/terms.md": `${filler(50, "Text.\n")}Ten items earn it.\n${filler(50, "Text.\n")}Far away.\n` };
  const doubt = claim({ confidence: 0.3, evidence: ["terms.md:51 promises it."] });
  const { calls, report } = await promptsFor(shop({ base }), { review: finds(doubt) });
  expect(calls[1].context).toContain("51 | Ten items earn it.");
  expect(calls[1].context).not.toContain("Far away");
  expect(report.findings).toHaveLength(1);
});

describe("a later audit", () => {
  const other = (value: string) => `${filler(12, "\n")}export function shipping() {\n  return ${value};\n}\n`;

  test("reads only the functions that changed since, and is told what is known", async () => {
    const { audit, push, model } = await scene({ change: { "src/discount.js": discountWith(FAULTY) + other("5") } });
    await audit();
    model.calls.length = 0;
    push({ "src/discount.js": discountWith(FAULTY) + other("7") });
    expect((await audit()).findings).toHaveLength(1);
    const [{ context }] = model.calls;
    expect(context).toMatch(
      /was \| +return 5;\n\d+ now \| +return 7;.*Do not report them again.*Ten items get no discount/s,
    );
    expect(context).not.toContain(FAULTY);
  });

  test("shows an edit that was taken back", async () => {
    const project = (guard: string, value: string) => ({
      "src/price.js": `export const price = (cents, count) => ${guard};\n${other(value)}`,
    });
    const { audit, push, model } = await scene({ change: project("cents * Math.max(0, count)", "5") });
    await audit();
    model.script = roles({ review: finds() });
    model.calls.length = 0;
    push(project("cents * count", "5"));
    await audit();
    expect(model.calls[0].context).toMatch(/was \| .*Math\.max/);
  });

  test("marks the fix", async () => {
    const contexts: string[] = [];
    const remembers = (call) => {
      contexts.push(call.context);
      return finds(claim())(call);
    };
    await run(shop(), { review: remembers });
    expect(contexts[1]).toContain(`was | ${FAULTY}\n3 now | ${MENDED}`);
    expect(contexts[1]).toMatch(/meant to end these findings[^`]*```data\nP1 src\/discount.js:3: Ten items/);
  });
});

test("tools read the base, another file's diff, a line's history and installed packages, and nothing else on the disk", async () => {
  const project = shop({
    base: {
      ".gitignore": "node_modules\n.venv\nprivate\n",
      "go.mod": "module a\nrequire example.com/Big/mod v1.2.0\n",
    },
    change: { "src/price.js": "export const price = () => 0;\n" },
  });
  project.write({
    "node_modules/.store/left-pad/index.js": "exports.pad = 1;\n",
    ".venv/lib/python3.12/site-packages/six.py": "PY3 = True\n",
    "private/notes.txt": "not for models\n",
  });
  writeFiles(project.home, { "go/pkg/mod/example.com/!big/mod@v1.2.0/a.go": "package mod\n" });
  mkdirSync(join(project.dir, "node_modules/inner"));
  symlinkSync(".store/left-pad", join(project.dir, "node_modules/left-pad"));
  symlinkSync("../private", join(project.dir, "node_modules/outer"));
  symlinkSync("../../private/notes.txt", join(project.dir, "node_modules/inner/notes.txt"));
  const cases = [
    ["read_file", { path: "src/price.js", base: true }, /cents \* count/],
    ["read_diff", { path: "src/price.js" }, /-\| .*cents \* count.*\n1 \+\| /],
    ["line_history", { path: "src/price.js", start_line: 1 }, /Start.*\+export const price/s],
    ["read_file", { path: "node_modules/left-pad/index.js" }, /exports\.pad/],
    ["search", { pattern: "pa.", path: "node_modules/left-pad" }, /node_modules\/left-pad\/index\.js:1/],
    ["read_file", { path: "site-packages/six.py" }, /PY3/],
    ["list_files", { path: "vendor/example.com/Big/mod" }, /vendor\/example.com\/Big\/mod\/a\.go/],
    ["read_file", { path: "node_modules/outer/notes.txt" }, /^Error: .*not installed/],
    ["read_file", { path: "node_modules/inner/notes.txt" }, /^Error: /],
    ["read_file", { path: "private/notes.txt" }, /^Error: /],
    ["search", { pattern: "price", path: "src/price.js", context_lines: 1 }, /\nsrc\/price\.js\n1 \| export/],
    ["list_files", { path: "nowhere" }, /^Error: No file matches nowhere. Name a folder above it/],
    ["search", { pattern: "pad", path: "src/**/*.ts" }, /^Error: No file matches/],
    ["search", { pattern: "price(", path: "*.{ts,js}" }, /searched as plain text.*test\/price\.test\.js/s],
  ] as const;
  const asks = ({ step }) => (step === 0 ? { calls: cases.map(([name, input]) => [name, input]) } : review());
  const { calls } = await promptsFor(project, { review: asks });
  expect(calls[1].results).toEqual(cases.map(([, , result]) => expect.stringMatching(result)));
});

describe("the team", () => {
  const tests = { "test/big.test.js": filler(400), "docs/guide.md": filler(400, "Words.\n") };

  test("is one reviewer for a small change with long tests and docs, and a language is a checklist", async () => {
    const { calls, report } = await promptsFor(shop({ change: tests }));
    expect([calls.length, report.depth, report.checklists]).toEqual([1, "fast", ["javascript"]]);
    expect(calls[0].instructions).toContain("Checklist for the javascript files");
  });

  test("gives a risky member of a small change its own reviewer, and at depth full everybody", async () => {
    const project = shop({ change: { ...tests, "serve.go": "if !filepath.IsLocal(filepath.Clean(name)) {\n}\n" } });
    const roleOf = ({ instructions }) => instructions.match(/^You are the (\w+)/)?.[1] ?? "generalist";
    expect((await promptsFor(project)).calls.map(roleOf).sort()).toEqual(["generalist", "security"]);
    const { calls } = await promptsFor(project, {}, ["--depth", "full", "--fresh"]);
    expect(calls.map(roleOf).sort()).toEqual(["correctness", "maintainability", "security", "testing"]);
    expect(calls.filter(({ instructions }) => instructions.includes("Checklist for the go")).map(roleOf)).toEqual([
      "correctness",
    ]);
  });

  test("has no testing reviewer where there are no tests, and no premise reviewer for the word fix", async () => {
    const project = Project.with({ "a.js": "1;\n" }, { "a.js": "2;\n" });
    project.commit({}, "fix: the number");
    expect((await promptsFor(project)).report.team?.map(({ name }) => name)).toEqual([
      "correctness",
      "maintainability",
    ]);
  });
});

test("deleted test data is listed as skipped, and costs reviewers one line", async () => {
  const paths = [...Array(100).keys()].map((n) => `test/samples/case-${n}.json`);
  const filled = (content: string | null) => Object.fromEntries(paths.map((path) => [path, content]));
  const model = await team({ review: () => review() });
  const { report } = await reportOf(shop({ base: filled("{}\n"), change: filled(null) }), ["audit"], model.env());
  expect(report.coverage.skippedFiles).toHaveLength(100);
  expect(model.calls[0].context).toContain("100 files under test/ (not shown: deleted test data)");
});
