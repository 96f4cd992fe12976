import { expect, test } from "vitest";
import { readEvent } from "../../src/slash-commands/events.ts";

test("a command from a deleted account is ignored, and is not taken for a malformed event", () => {
  const read = (user: { login: string } | null) =>
    readEvent("issue_comment", {
      action: "created",
      repository: { name: "shop", owner: { login: "acme" } },
      issue: { number: 1, pull_request: {} },
      comment: { id: 1, body: "/bugteam review", user },
    });
  expect(read({ login: "maintainer" })).toMatchObject({ kind: "command" });
  expect(read(null)).toEqual({ ignored: expect.stringContaining("no account") });
});
