import { expect, test } from "vitest";
import { analyseContracts } from "../../src/contracts/analyse.ts";
import cases from "./cases.json" with { type: "json" };

const files = (tree) => ({ paths: Object.keys(tree), read: async (path: string) => tree[path] });

function analyse({ before, after, consumer }) {
  const changed = Object.keys({ ...before, ...after }).filter((path) => before[path] !== after[path]);
  return analyseContracts({ before: files(before), after: files(after), changed }, async () => [
    { name: "app", files: files(consumer) },
  ]);
}

// The expected results are model-labelled.
test.each(cases)("$id is $expected", async (one) => {
  const { breaks, problems } = await analyse(one);
  const uses = breaks.flatMap(({ uses }) => uses.map(({ file, line }) => ({ file, line })));
  expect([uses, problems]).toEqual([one.expected === "safe" ? [] : expect.arrayContaining([one.use]), []]);
});

test("types are still checked where the code has lost a name that its declarations never had", async () => {
  const library = (code: string, parameters: string) => ({
    "package.json": JSON.stringify({ name: "lib", main: "index.js", types: "index.d.ts" }),
    "index.js": `export const kept = 1;${code}`,
    "index.d.ts": `export declare const kept: number;\nexport interface Box${parameters} {}`,
  });
  const consumer = { "a.ts": 'import type { Box } from "lib";\nexport let box: Box;' };
  const { breaks } = await analyse({
    before: library("export const hidden = 1;", ""),
    after: library("", "<T>"),
    consumer,
  });
  expect(breaks.map(({ symbol, uses }) => [symbol, uses.length])).toEqual([
    ["Box", 1],
    ["hidden", 0],
  ]);
});

test("an alternative that a request loses is a break, and a changed pattern is unchecked", async () => {
  const api = (schema: object) => ({
    "openapi.json": JSON.stringify({
      openapi: "3.1.0",
      paths: { "/pets": { post: { requestBody: { content: { "application/json": { schema } } } } } },
    }),
  });
  const compare = (was: object, is: object) => analyse({ before: api(was), after: api(is), consumer: {} });
  const pet = { properties: { name: { type: "string" } } };
  expect((await compare({ anyOf: [pet, pet, pet] }, { anyOf: [pet, pet] })).breaks).toMatchObject([
    { change: "request body has fewer alternatives" },
  ]);
  expect(await compare({ pattern: "a+" }, { pattern: "b+" })).toMatchObject({
    breaks: [],
    unchecked: [{ change: "request body has its pattern changed" }],
    unread: ["openapi.json"],
  });
});

test("a package is found under an alias", async () => {
  const library = (code: string) => ({ "package.json": '{"name":"lib"}', "index.js": code });
  const consumer = {
    "package.json": '{"dependencies":{"prices":"npm:lib@1"}}',
    "a.js": 'import { cost } from "prices";',
  };
  const { breaks } = await analyse({
    before: library("export const cost = 1;"),
    after: library("export {};"),
    consumer,
  });
  expect(breaks).toMatchObject([{ symbol: "cost", uses: [{ file: "a.js", line: 1 }] }]);
});

test("a removed method that is called on a value from another module is unchecked", async () => {
  const library = (method: string) => ({ "lib.py": `class Client:\n    def ${method}(self): ...\n` });
  const consumer = {
    "shared.py": "from lib import Client\nclient = Client()\n",
    "a.py": "from shared import client\nclient.send()\n",
  };
  const { unchecked } = await analyse({ before: library("send"), after: library("post"), consumer });
  expect(unchecked).toMatchObject([{ uses: [{ file: "a.py", line: 2 }] }]);
});
