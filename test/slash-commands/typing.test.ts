import fc from "fast-check";
import { expect, test } from "vitest";
import { VERBS } from "../../src/slash-commands/command.ts";
import { readEvent } from "../../src/slash-commands/events.ts";
import { findCommand } from "../../src/slash-commands/find-in-comment.ts";
import { parseCommand } from "../../src/slash-commands/parse.ts";
import { isStop } from "../../src/slash-commands/stop-request.ts";
import { BugteamError, explain } from "../../src/util/errors.ts";
import { blockIn, withBlock, withoutBlocks } from "../../src/util/managed-block.ts";

const SEEDED = { seed: 4, numRuns: 500 };
const oneOf = fc.constantFrom;
const joined = (parts: string[], glue: string) => fc.array(oneOf(...parts)).map((all) => all.join(glue));

function read(body: string) {
  const typed = findCommand(body);
  try {
    return typed && parseCommand(typed);
  } catch (error) {
    if (error instanceof BugteamError) return explain(error);
    throw error;
  }
}

test.each([
  ["/bugteam", { verb: "run" }],
  ["  /BugTeam REVIEW\r\nthanks", { verb: "review" }],
  ["> why?\n\n```\ncode\n```\n/bugteam status.", { verb: "status" }],
  ["1. ```\n   code\n   ```\n/bugteam help", { verb: "help" }],
  ['/bugteam mode:report-only plan:"docs/a b.md"', { verb: "review", flags: { plan: "docs/a b.md" } }],
  ["/bugteam #2, 3 —max-loops 2 --max-cost=$1.50", { pulls: [2, 3], flags: { maxLoops: 2, maxCost: 1.5 } }],
  ["/bugteam fix `loop1-1`, LOOP1-2.", { verb: "fix", ids: ["loop1-1", "loop1-2"] }],
  ["/bugteam fix all 2", { isAll: true, pulls: [2] }],
  ["/bugteam defer all.", { verb: "defer", isAll: true }],
  ["/bugteam dismiss **loop1-2**. Meant\r\nso", { ids: ["loop1-2"], text: "Meant\nso" }],
  ["/bugteam dismiss all callers check it", { ids: [], isAll: false, text: "all callers check it" }],
  ["/bugteam stop, please!!", { verb: "stop" }],
])("%j is understood", (body, command) => {
  expect(read(body)).toMatchObject(command);
});

test.each([
  "> /bugteam",
  "Try /bugteam",
  "`/bugteam`",
  "/bugteams",
  "Like so:\n\n    /bugteam",
  "````\n```\n/bugteam\n````",
  "```\n- ```\n/bugteam\n```",
  "```\n    ```\n/bugteam\n```",
  "<!--\n--> <!--\n/bugteam\n-->",
  "<pre>\n/bugteam\n</pre>",
])("%j is no command", (body) => {
  expect(read(body)).toBeUndefined();
});

test.each([
  ["reveiw", "`/bugteam review`"],
  ["review --dept full", "`/bugteam review --depth`"],
  ["review please", "later line"],
  ["review mode:autofix", "conflict"],
  ["fix mode:report-only", "conflict"],
  ["review --fix all", "conflict"],
  ["fix loop1-1 --fix all", "conflict"],
  ["fix all loop1-1", "conflict"],
  ["defer all loop1-1", "conflict"],
  ["fix 1", "looks like loop1-2"],
  ["--max-loops 0", "above 0"],
  ["--depth", "needs a value"],
])("/bugteam %s is refused", (line, remedy) => {
  expect(read(`/bugteam ${line}`)).toContain(remedy);
});

test("edits, bots and plain issues give no command", () => {
  const comment = { id: 1, body: "/bugteam", user: { login: "author" } };
  const repository = { name: "shop", owner: { login: "acme" } };
  const payload = { action: "created", repository, issue: { number: 1, pull_request: {} }, comment };
  const bot = { comment: { ...comment, user: { login: "other", type: "Bot" } } };
  expect(readEvent("issue_comment", payload)).toHaveProperty("kind", "command");
  for (const change of [{ action: "edited" }, { issue: { number: 1 } }, bot])
    expect(readEvent("issue_comment", { ...payload, ...change })).toHaveProperty("ignored");
});

test("case, space, line ends and later lines never change the verb, and quoting always hides it", () => {
  const ways = [
    oneOf(...VERBS),
    fc.boolean(),
    oneOf("", " ", "\u00A0", "\t"),
    oneOf("\n", "\r\n"),
    fc.string(),
  ] as const;
  const property = fc.property(...ways, (verb, isLoud, space, end, later) => {
    const line = space + (isLoud ? `/bugteam ${verb}`.toUpperCase() : `/bugteam ${verb}`);
    expect(read(line + end + later)).toMatchObject({ verb });
    for (const lines of [[`> ${line}`], ["```", line, "```"], ["~~~sh", line], ["<!--", line, "-->"]])
      expect(read(lines.join(end))).toBeUndefined();
  });
  fc.assert(property, SEEDED);
});

test("any words are understood or refused, and a running job hears exactly the stops that are answered", () => {
  const odd = ["stop?", "Stop,", "all", "loop1-1", "2", "--fix", "--depth=", "mode:", "plan:", '"', "constructor"];
  const words = fc.array(fc.oneof(oneOf(...VERBS, ...odd), fc.string()), { maxLength: 4 });
  const property = fc.property(words, (all) => {
    const body = `/bugteam ${all.join(" ")}`;
    const command = read(body);
    expect(isStop(findCommand(body))).toBe(typeof command === "object" && command.verb === "stop");
  });
  fc.assert(property, SEEDED);
});

test("a managed block is set, replaced and removed without touching the author's text", () => {
  const pieces = ["text", "\n", "\r\n", " ", "$&", "```"];
  const stray = oneOf("", "\n<!-- bugteam:description -->\n", "\n<!-- /bugteam:description -->\n");
  const content = joined(pieces, "").map((text) => `${text.replaceAll("\r", "")}.`.trim());
  const property = fc.property(joined(pieces, ""), stray, content, content, (text, marker, first, second) => {
    const own = text + marker + text;
    const body = withBlock(withBlock(own, "description", first), "description", second);
    expect(body).toBe(withBlock(own, "description", second));
    expect(blockIn(body.replace(/\r?\n/g, "\r\n"), "description")).toBe(second);
    expect([withoutBlocks(body), withBlock(body, "description", " ")]).toEqual([own, own]);
    expect(withBlock(`${body}\nBelow`, "description", first)).toBe(`${withBlock(own, "description", first)}\nBelow`);
  });
  fc.assert(property, SEEDED);
});
