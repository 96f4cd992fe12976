import { beforeEach, describe, expect, test } from "vitest";
import { readChange } from "../../src/platform/git/change.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { citedDiffs } from "../../src/review/context/cited-diffs.ts";
import { testSampleText } from "../../src/review/context/test-sample.ts";
import { reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { claim, finds, shop, team } from "../support/shop.ts";

const numbered = (word: string, amount = 800) =>
  Array.from({ length: amount }, (_, n) => `${word}(${n + 1});\n`).join("");

async function changeOf(base, head) {
  const project = Project.with(base, head);
  return readChange(await Repository.open(project.dir, project.env), project.git("rev-parse", "main"), project.head());
}

describe("the cited stretches", () => {
  let change;
  beforeEach(async () => {
    change = await changeOf(
      { "gone.js": numbered("gone"), "cut.js": `a();\n${numbered("cut")}`, "redone.js": numbered("old", 30) },
      {
        "new.js": `${numbered("fresh")}function short() {\n  top();\n${numbered("inner", 30)}}\n`,
        "gone.js": null,
        "cut.js": "a();\n",
        "redone.js": numbered("redone", 50),
        ".env": "TOKEN=1\n",
      },
    );
  });
  const shown = async (file, line, rest = {}) => {
    const diffs = await citedDiffs(change, [{ file, line, end_line: line, excerpt: "", evidence: [], ...rest }]);
    return diffs.flatMap(({ lines }) => lines).join("\n");
  };

  test("are a margin in a new file, or a short function whole", async () => {
    expect((await shown("new.js", 400)).match(/\d+(?= \+)/g)).toEqual(
      Array.from({ length: 21 }, (_, n) => `${390 + n}`),
    );
    expect(await shown("new.js", 830)).toMatch(/^…\n801 \+\| function short/);
  });

  test("include the other places and the evidence, but no credential file", async () => {
    const text = await shown("new.js", 1, {
      also_at: [{ file: "new.js", line: 300 }],
      evidence: ["gone.js:500, .env:1"],
    });
    expect(text).toMatch(/fresh\(300\).*gone\(500\)/s);
    expect(text).not.toMatch(/fresh\(200\)|gone\(1\)/);
    expect(await shown(".env", 1)).toBe("");
  });

  test("include what the cited lines replace", async () => {
    expect(await shown("redone.js", 45)).toMatch(/old\(30\).*redone\(45\)/s);
  });

  test.each(["gone", "cut"])("find removed code in %s.js by its excerpt", async (word) => {
    const text = await shown(`${word}.js`, 1, { removed_code: true, excerpt: `${word}(600);` });
    expect(text).toContain(`${word}(600)`);
    expect(text).not.toContain(`${word}(300)`);
  });
});

test("a sample of the tests has the imports and one small case, in the file's language", async () => {
  const cases = `test("long", () => {\n${numbered("long", 40)}});\ntest("small", () => {\n  small();\n});\ntest("third", () => {});\n`;
  const change = await changeOf(
    {
      "test/cart.test.ts": `// Licence\nimport { cart } from "../cart";\n${cases}`,
      "test/test_cart.py": "import cart\n\ndef test_one():\n  pass\n",
    },
    { "cart.js": "1;\n" },
  );
  const sample = (file, isLeftOut = () => false) => testSampleText(change, file, { isLeftOut });
  expect(await sample("cart.js")).toContain(
    'test/cart.test.ts\nimport { cart } from "../cart";\n…\ntest("small", () => {\n  small();\n});\n…\n',
  );
  expect(await sample("cart.py")).toContain("import cart\n…\ndef test_one");
  expect(await sample("cart.js", () => true)).toBe("");
});

test("an audit's validator gets the cited stretch of a long hunk, and a sample if it may write tests", async () => {
  const project = shop({
    base: { "test/long.test.js": 'import { test } from "node:test";\ntest("sample", () => {});\n' },
    change: { "src/long.js": numbered("fresh") },
  });
  const model = await team({ review: finds(claim({ file: "src/long.js", line: 400, excerpt: "fresh(400);" })) });
  await reportOf(project, ["audit", "--reproduce"], model.env());
  const { context } = model.calls.find(({ submit }) => submit === "submit_verdicts");
  expect(context).toMatch(/fresh\(400\).*test\("sample"/s);
  expect(context).not.toContain("fresh(300)");
});
