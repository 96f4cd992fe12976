import { expect, test } from "vitest";
import { callsInText } from "../../../src/platform/model/text-answer.ts";
import { reportOf } from "../../support/process.ts";
import { claim, finds, shop, team } from "../../support/shop.ts";

const DRAFT = 'Perhaps:\n```json\n{"findings": [], "residual_risks": [], "testing_gaps": []}\n```\nNo, look again.\n';
const ANSWER = { findings: ["one"] };
const QUOTING = { findings: ['text.replace("<think>", "").split("</think>")'] };
const json = JSON.stringify;

test.each([
  [`<think>${DRAFT}</think>${json(ANSWER)}`, [ANSWER]],
  [`${DRAFT}</think>${json(ANSWER)}`, [ANSWER]],
  [`<thinking>${DRAFT}</thinking>${json(ANSWER)}`, [ANSWER]],
  [`<seed:think>${DRAFT}</seed:think>${json(ANSWER)}`, [ANSWER]],
  [`[THINK]${DRAFT}[/THINK]${json(ANSWER)}`, [ANSWER]],
  [`It starts with {"findings": [ and goes on.</think>${json(ANSWER)}`, [ANSWER]],
  [`${json(ANSWER)}<think>${DRAFT}</think>`, [ANSWER]],
  [`<think>The code looks for </think>. ${DRAFT}</think>${json(ANSWER)}`, [ANSWER]],
  [`${DRAFT}</think>Line 3 is wrong.`, []],
  [`<think>${DRAFT}`, []],
  [json(QUOTING), [QUOTING]],
  [`<think>${DRAFT}</think>${json(QUOTING)}`, [QUOTING]],
])("reasoning is no part of the answer in %j", (text, answers) => {
  expect(callsInText(text, "", "submit_review").map(({ input }) => input)).toEqual(answers);
});

test("an empty draft in a model's reasoning does not make an audit clean", async () => {
  const text = `${DRAFT}</think>Ten items get no discount.`;
  const model = await team({ review: (call) => (call.step === 0 ? { text } : finds(claim())(call)) });
  const { report } = await reportOf(shop(), ["audit"], model.env("compatible"));
  expect(report.findings.map(({ title }) => title)).toEqual(["Ten items get no discount"]);
});
