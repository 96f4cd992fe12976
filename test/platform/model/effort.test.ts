import { expect, test } from "vitest";
import { bugteam } from "../../support/process.ts";
import { GATE, shop, team } from "../../support/shop.ts";
import { ANSWERED, agentsFor, DONE, serve, task } from "./setup.ts";

test.each([
  ["anthropic", "claude-opus-5-5", "low"],
  ["anthropic", "claude-sonnet-5", "low"],
  ["vertex", "claude-sonnet-5", "low"],
  ["bedrock", "us.anthropic.claude-opus-5", "low"],
  ["anthropic", "claude-opus-4-7", undefined],
  ["vertex", "claude-sonnet-4-5@20250929", undefined],
  ["anthropic", "claude-3-5-haiku-latest", undefined],
] as const)("with the effort none, %s/%s reasons at %s", async (provider, id, reasoning) => {
  const model = await serve(() => DONE);
  expect(await agentsFor(model.env(provider, id), { effort: "none" }).agents.run(task())).toEqual(ANSWERED);
  expect(model.calls.map((call) => call.rejected ?? call.reasoning)).toEqual([reasoning]);
});

test("an audit with Claude on Vertex is refused nothing, and keeps the effort none low", async () => {
  const model = await team();
  await bugteam(shop({ config: `${GATE}effort: none\n` }), ["audit"], model.env("vertex", "claude-sonnet-5"));
  expect(new Set(model.calls.map((call) => call.rejected ?? call.reasoning))).toEqual(new Set(["low"]));
});
