import { afterwards } from "./afterwards.ts";
import { type Answer, type Call, type ModelOptions, type Script, startModel } from "./model/index.ts";
import { type Files, Project } from "./project.ts";

export const FAULTY = "  return count > 10 ? cents * 0.9 : cents;";
export const MENDED = "  return count >= 10 ? cents * 0.9 : cents;";
export const GATE = 'gate: { setup: "", commands: ["node test/price.test.js"], testFile: "node {file}" }\n';

export const discountWith = (line: string) =>
  `// Ten items or more cost a tenth less.\nexport function discounted(cents, count) {\n${line}\n}\n`;

export const testOf = (module: string, assertion: string) =>
  `import assert from "node:assert/strict";\nimport * as shop from "../src/${module}.js";\nassert.equal(${assertion});\n`;

/** A project whose branch has a real bug: ten items get no discount. `config` is the whole configuration. */
export function shop({ config = GATE, base = {} as Files, change = {} as Files } = {}) {
  return Project.with(
    {
      "package.json": '{ "name": "shop", "type": "module" }\n',
      ".github/bugteam.yml": config,
      "src/price.js": "export const price = (cents, count) => cents * count;\n",
      "test/price.test.js": testOf("price", "shop.price(2, 3), 6"),
      ...base,
    },
    { "src/discount.js": discountWith(FAULTY), ...change },
  );
}

export function claim(overrides: Record<string, unknown> = {}) {
  return {
    title: "Ten items get no discount",
    severity: "P1",
    category: "correctness",
    file: "src/discount.js",
    line: 3,
    end_line: null,
    excerpt: FAULTY,
    why_it_matters: "discounted(100, 10) gives 100, and should give 90.",
    evidence: ["The comment on line 1 promises the discount from ten items."],
    suggested_fix: "Compare with >=.",
    confidence: 0.9,
    autofix_class: "safe_auto",
    owner: "review-fixer",
    requires_verification: true,
    pre_existing: false,
    ...overrides,
  };
}

export const review = (...findings: unknown[]): Answer => ({
  submit: { findings, residual_risks: [], testing_gaps: [] },
});

/** Makes each claim for as long as the diff shows its excerpt. */
export const finds =
  (...claims: ReturnType<typeof claim>[]): Script =>
  (call) =>
    review(...claims.filter(({ excerpt }) => call.context.includes(`+| ${excerpt}`)));

export const edit = (path: string, old_text: string, new_text: string) =>
  ["edit_file", { path, old_text, new_text }] as const;
export const write = (path: string, content: string) => ["write_file", { path, content }] as const;

/** Makes the edits, then calls every finding fixed. */
export function fixWith(call: Call, calls: (readonly [string, unknown])[], test_file: string | null = null): Answer {
  if (call.step === 0 && calls.length > 0) return { calls };
  return { submit: { results: call.ids.map((id) => ({ id, fixed: true, note: "Corrected it.", test_file })) } };
}

export const PROOF = write("test/discount.test.js", testOf("discount", "shop.discounted(100, 10), 90"));
export const MEND = edit("src/discount.js", FAULTY, MENDED);
export const provenFix: Script = (call) => fixWith(call, [MEND, PROOF], "test/discount.test.js");

export const declines: Script = ({ ids }) => ({
  submit: { results: ids.map((id) => ({ id, fixed: false, note: "The author must choose.", test_file: null })) },
});

const keepsAll: Script = ({ ids }) => ({
  submit: { verdicts: ids.map((id) => ({ id, keep: true, reason: "It holds." })) },
});

const describes: Script = () => ({
  submit: { summary: "Orders of ten or more cost less.", changes: ["Adds discounted()."] },
});

/** A script for each submit_… tool, by the rest of its name. By default the shop's bug is found and proven fixed. */
export function roles(scripts: Record<string, Script> = {}): Script {
  const all: Record<string, Script> = {
    review: finds(claim()),
    verdicts: keepsAll,
    description: describes,
    fix: provenFix,
    ...scripts,
  };
  return (call) => {
    const script = all[call.submit.replace("submit_", "")];
    if (!script) throw new Error(`No script answers ${call.submit}`);
    return script(call);
  };
}

/** A scripted model that lives as long as the test. */
export async function team(scripts: Record<string, Script> = {}, options?: ModelOptions) {
  const model = await startModel(roles(scripts), options);
  afterwards(() => model.close());
  return model;
}

/** A validator that shows the shop's bug with a test, where it may run one. */
export const reproduces: Script = (call) => {
  if (!call.tools.includes("run_test")) return keepsAll(call);
  const test_file = "test/discount.test.js";
  if (call.step === 0) return { calls: [PROOF, ["run_test", { path: test_file }]] };
  return {
    submit: { verdicts: call.ids.map((id) => ({ id, keep: true, confirmed: true, test_file, reason: "Ran." })) },
  };
};
