import { expect, test } from "vitest";
import { createGuard } from "../../../src/loop/fix/guards/index.ts";
import { discountWith, GATE, MENDED, shop } from "../../support/shop.ts";
import { run } from "../setup.ts";

const FILE = "src/discount.js";

test.each([
  ["vendor/a.js", "a", "b", "protected_path"],
  ["vendor/a.js", "a", undefined, "protected_path"],
  ["web/vendor/new.test.js", undefined, "b", "protected_path"],
  ["src/../Vendor/a.js", "a", "b", "protected_path"],
  ["./db/1.sql", "a", "b", "protected_path"],
  ["db/seed.sql", "a", "b", undefined],
  ["src/vendor.js", "a", "b", undefined],
])("%s from %j to %j breaks the rule %s", async (path, before, after, rule) => {
  const guard = await createGuard({ paths: [], read: async () => undefined }, [], ["vendor/", "db/*", "!db/seed.sql"]);
  expect(guard.check({ path, before, after })?.rule).toBe(rule);
});

test("the model is told the read-only paths, and its edit there is refused", async () => {
  const { turns, changed, report } = await run(shop({ config: `${GATE}fixer: { readOnlyPaths: ["disc*.js"] }\n` }));
  expect(turns[0]).toMatch(/Read-only paths.*disc\*\.js/);
  expect(JSON.stringify(report.loops)).toContain(`${FILE} is in fixer.readOnlyPaths`);
  expect(changed).toEqual([]);
});

test("an outside agent is told the read-only paths, and its edit there is refused", async () => {
  const config = `${GATE}fixer: { command: sh agent.sh, readOnlyPaths: [src/] }\n`;
  const agent = `set -e\ngrep -q "Read-only paths"\ncat > ${FILE} <<'END'\n${discountWith(MENDED)}END\n`;
  const { fixes, changed } = await run(shop({ config, base: { "agent.sh": agent } }));
  expect(fixes[FILE]).toMatchObject({ status: "rejected", refusals: [{ rule: "protected_path" }] });
  expect(changed).toEqual([]);
});

test("an analyzer's repair of the gate is kept only outside the read-only paths", async () => {
  const config = `gate: { setup: "", commands: ["grep -q good a.txt"] }
analyzers: [{ name: tidy, command: cat empty.sarif, fix: echo good too | tee a.txt b.txt }]
fixer: { readOnlyPaths: [b.txt] }\n`;
  const base = { "a.txt": "good\n", "empty.sarif": '{"version":"2.1.0","runs":[]}' };
  const project = shop({ config, base, change: { "a.txt": "bad\n", "b.txt": "bad\n" } });
  const { changed } = await run(project, {}, ["--checks-only"]);
  expect(changed).toEqual(["a.txt"]);
});
