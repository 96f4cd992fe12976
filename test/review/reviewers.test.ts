import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Answer } from "../support/model/index.ts";
import { reportOf } from "../support/process.ts";
import { writeFiles } from "../support/project.ts";
import { claim, FAULTY, GATE, review, shop, team } from "../support/shop.ts";

test.each(["anthropic", "openai", "compatible"] as const)("a model from %s finds the bug", async (provider) => {
  const model = await team();
  const { status, report } = await reportOf(shop(), ["audit"], model.env(provider));
  expect(status).toBe(1);
  expect(report.findings).toMatchObject([{ file: "src/discount.js", line: 3, excerpt: FAULTY }]);
  expect(new Set(model.calls.map((call) => call.provider))).toEqual(new Set([provider]));
});

test("moves an anchor to its excerpt, and rejects what the code does not bear out", async () => {
  const claims = [
    claim({ line: 1 }),
    claim({ title: "Invented", excerpt: "return eval(count);" }),
    claim({ title: "Elsewhere", file: "src/missing.js" }),
  ];
  const model = await team({ review: () => review(...claims) });
  const { report } = await reportOf(shop(), ["audit"], model.env());
  expect(report.findings).toMatchObject([{ title: claim().title, line: 3 }]);
  expect(Object.fromEntries(report.coverage.rejectedFindings.map(({ title, reason }) => [title, reason]))).toEqual({
    Invented: "the excerpt is not in the file",
    Elsewhere: "the file does not exist",
  });
});

test("the read tools reach the tree and nothing else", async () => {
  const project = shop({ base: { ".env": "WORD=private-env\n", ".gitignore": "notes\n" } });
  writeFiles(project.home, { "outside.txt": "private-outside\n" });
  symlinkSync(project.home, join(project.dir, "folder"));
  symlinkSync(join(project.home, "outside.txt"), join(project.dir, "link"));
  project.commit({ notes: "private-notes\n" });
  const outside = [`../${project.home.split("/").at(-1)}/outside.txt`, `${project.home}/outside.txt`];
  const paths = [...outside, "link", "folder/outside.txt", ".git/config", "src/../.git/config", ".env", "notes"];
  const calls = [...paths, "src/price.js"].flatMap((path) => [
    ["read_file", { path, start_line: null, end_line: null }] as const,
    ["search", { pattern: "private|bare|cents", path }] as const,
  ]);
  const model = await team({
    review: ({ step }) => (step === 0 ? { calls: [...calls, ["list_files", { path: null }]] } : review()),
  });
  await reportOf(project, ["audit"], model.env());
  const sent = model.calls.map(({ text }) => text).join("\n");
  expect(sent).toContain("1 | export const price");
  expect(sent).toContain("src/price.js:1: export const price");
  expect(sent).toContain("is outside the repository");
  expect(sent).not.toMatch(/private-|bare = /);
});

test.each([
  [{ path: "src/**/*.js" }, "src/price.js:1:"],
  [{ path: "*.{ts,js}" }, "src/price.js:1:"],
  [{ path: "price.js" }, "src/price.js:1:"],
  [{ path: "lib/absent" }, "No file matches lib/absent"],
  [{ pattern: "discounted(" }, "searched as plain text"],
  [{ pattern: "return", context_lines: 1 }, "2 | export function discounted"],
  [{ pattern: "^row", offset: 10 }, "40 more; ask again with offset 210"],
])("a search with %j", async (input, expected) => {
  const calls = [["search", { pattern: "cents", path: null, ...input }] as const];
  const model = await team({ review: ({ step }) => (step === 0 ? { calls } : review()) });
  await reportOf(shop({ base: { "rows.txt": "row\n".repeat(250) } }), ["audit"], model.env());
  expect(model.calls[0].text).not.toContain(expected);
  expect(model.calls[1].text).toContain(expected);
});

const FAILURES: [string, Answer][] = [
  ["fails", { status: 400, error: "No." }],
  ["times out", { hang: true }],
  ["is cut off", { cutOff: true }],
  ["answers in prose", { text: "Looks fine." }],
  ["answers nonsense", review("fine", 7)],
];

test.each(FAILURES)("a reviewer that always %s leaves the audit incomplete", async (_, answer) => {
  const model = await team({ review: () => answer });
  const project = shop({ config: "hang" in answer ? `${GATE}modelTimeoutSeconds: 0.5\n` : GATE });
  const { status, report } = await reportOf(project, ["audit"], model.env());
  expect([status, report.verdict]).toEqual([2, "incomplete"]);
  expect(report.coverage.failedReviewers).not.toEqual([]);
});

test("a reviewer that succeeds on its second try has not failed", async () => {
  const model = await team({ review: () => (model.calls.length === 1 ? { cutOff: true } : review()) });
  const { status, report } = await reportOf(shop(), ["audit"], model.env());
  expect([status, report.verdict, report.coverage.failedReviewers]).toEqual([0, "ready", []]);
});

test("a key with no model named sends nothing", async () => {
  const model = await team();
  const env = { ...model.env(), BUGTEAM_MODEL: undefined, ANTHROPIC_API_KEY: model.env().BUGTEAM_MODEL_KEY };
  const { status, report } = await reportOf(shop(), ["audit"], env);
  expect([status, report.checksOnly, model.calls]).toEqual([0, true, []]);
});
