import { expect, test } from "vitest";
import { combineLayers, parseConfig } from "../../../src/core/config/load.ts";

const parse = (content: string | Buffer) => parseConfig({ name: "bugteam.yml", bytes: Buffer.from(content) });
const SAMPLE = "ignore:\n  - données/\nloop:\n  maxLoops: 5\n";

test.each([
  ["a byte-order mark", `\uFEFF${SAMPLE}`],
  ["CRLF", SAMPLE.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\uFEFF${SAMPLE}`, "utf16le")],
])("reads a file saved with %s", (_, content) => {
  expect(parse(content)).toEqual({ ignore: ["données/"], loop: { maxLoops: 5 } });
});

test.each([
  [Buffer.from(SAMPLE, "latin1"), "bugteam.yml:2: this line is not valid UTF-8"],
  ["loop:\n  maxLops: 5\n", 'bugteam.yml:2: unknown key "loop.maxLops"'],
  ["loop:\n  maxCostUsd: 2,5\n", "bugteam.yml:2: loop.maxCostUsd"],
  ["loop:\n  maxLoops:\u00a05\n", "bugteam.yml:2: this line has a no-break space"],
  ["loop:\n\tmaxLoops: 5\n", "bugteam.yml:2: Tabs"],
])("names the line of a mistake (%#)", (content, message) => {
  expect(() => parse(content)).toThrow(message);
});

test("a later layer wins key by key", () => {
  const config = combineLayers(parse(SAMPLE), { loop: { maxLoops: undefined, maxCostUsd: 2 } }, { ignore: ["a"] });
  expect(config).toMatchObject({ ignore: ["a"], loop: { maxLoops: 5, maxCostUsd: 2, maxMinutes: 60 } });
});
