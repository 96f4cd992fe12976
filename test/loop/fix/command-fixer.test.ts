import { expect, test } from "vitest";
import { discountWith, MENDED, PROOF, shop } from "../../support/shop.ts";
import { gateOf, run } from "../setup.ts";

const FILE = "src/discount.js";
const put = (path: string, text: string) => `cat > ${path} <<'END'\n${text}END\n`;
const MENDS = put(FILE, discountWith(MENDED));

function shopWith(agent: string, gate = "node test/price.test.js") {
  const config = gateOf(gate, "fixer: { command: sh agent.sh }\n");
  return shop({ config, base: { "agent.sh": `set -e\n${agent}`, "notes.txt": "notes\n", ".gitignore": "lib/\n" } });
}

test("an outside agent reads its brief, and what it leaves by running the gate is not committed", async () => {
  const gate =
    "mkdir -p test/out; echo x > test/out/$$.txt; echo x > test/last.log; echo x >> notes.txt; echo x > gate.log";
  const agent = `grep -q "Ten items get no discount"\n${MENDS}${put(PROOF[1].path, PROOF[1].content)}${gate}\n`;
  const { report, fixes, changed, turns } = await run(shopWith(agent, gate));
  expect(changed, fixes[FILE].note).toEqual([FILE, PROOF[1].path]);
  expect([report.exit, fixes[FILE].status, turns]).toEqual(["converged", "proven", []]);
});

test("an outside agent is held to the guards", async () => {
  const { fixes, changed } = await run(shopWith(`${MENDS}echo > test/price.test.js\n`));
  expect(fixes[FILE]).toMatchObject({ status: "rejected", note: expect.stringContaining("test/price.test.js") });
  expect(changed).toEqual([]);
});

test("a fix that works only with an ignored file, which no commit would hold, is rejected", async () => {
  const agent = `mkdir -p lib; echo > lib/rules.js\n${put(FILE, `import "../lib/rules.js";\n${discountWith(MENDED)}`)}`;
  const { fixes, changed } = await run(shopWith(agent, "for f in src/*.js; do node $f || exit 1; done"));
  expect(fixes[FILE]).toMatchObject({ status: "rejected", note: expect.stringContaining("broke the gate") });
  expect(changed).toEqual([]);
});
