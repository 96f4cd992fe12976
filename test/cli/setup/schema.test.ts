import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { bugteam, ROOT } from "../../support/process.ts";
import { Project } from "../../support/project.ts";

const published = JSON.parse(readFileSync(`${ROOT}/schema/bugteam.schema.json`, "utf8"));

test("the published schema is the one that `bugteam schema` prints", async () => {
  const { stdout } = await bugteam(new Project(), ["schema"]);
  expect(published, "schema/bugteam.schema.json is out of date. Run `npm run schema`.").toEqual(JSON.parse(stdout));
});

test("the schema takes a partial configuration, and refuses a typo or a wrong value", () => {
  const schema = z.fromJSONSchema(published);
  const written = [{}, { gate: { commands: ["make"] } }, { gate: { comands: [] } }, { depth: "deep" }];
  expect(written.map((config) => schema.safeParse(config).success)).toEqual([true, true, false, false]);
});
