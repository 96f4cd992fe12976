import { expect, test } from "vitest";
import { settle } from "../../../src/core/findings/lifecycle.ts";
import { applyRulings } from "../../../src/core/findings/rulings.ts";
import { claim } from "../../support/shop.ts";

const found = (id: string, fields = {}) =>
  claim({ id, fingerprint: id, end_line: 3, origin: "model", reviewers: ["correctness"], ...fields });
const reproduction = { file: "test/ten.test.js", content: "", output: "", on_base: "failed" };

test.each([
  ["Ten items get no discount", ["loop1-1"]],
  ["Ten items get their discount twice", ["loop1-1", "loop2-1"]],
])("beside an older bug, a blocking report titled %j leaves %j", (title, ids) => {
  const older = found("loop1-1", { pre_existing: true, reproduction });
  const history = { loop: 2, sightings: [{ is: "standing", finding: older }], decisions: [], closed: [] };
  const { id: _, ...reported } = found("", { title });
  const { open } = settle([reported], { ...history, fixedIds: new Set(), hasFile: () => true });
  expect(open.map(({ id }) => id).sort()).toEqual(ids);
});

test.each([
  ["on its line", "src/discount.js", 1],
  ["in code that newly calls it", "src/checkout.js", 2],
])("a duplicate of a bug that turns out to be older, %s", (_, file, left) => {
  const rulings = new Map([
    ["a", { is: "confirmed", reproduction, corrections: { pre_existing: true } }],
    ["b", { is: "duplicate", of: "a" }],
  ]);
  expect(applyRulings([found("a"), found("b", { file })], rulings, new Set()).open).toHaveLength(left);
});
