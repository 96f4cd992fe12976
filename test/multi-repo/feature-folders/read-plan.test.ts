import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { plansOf } from "../../../src/multi-repo/tickets/read-plan.ts";
import { scratch, writeFiles } from "../../support/project.ts";

async function itemsOf(content: string | Buffer, path = "PLAN.md", isFromIssue = true) {
  const root = scratch();
  writeFiles(root, { [`features/tax/${path}`]: content });
  const issue = { name: "acme/lib#1", isPrivate: false };
  const feature = { version: 1, name: "tax", repos: [], issue: isFromIssue ? issue : undefined };
  return Object.fromEntries(
    [...(await plansOf(root, feature, ["lib", "service"]))].map(([name, { items }]) => [name, items]),
  );
}

test.each([
  ["hashes", "# Tax\n\n## lib\n- A\n## service\n- B\n"],
  ["underlines", "lib\n---\n\n- A\n\nservice\n=======\n\n- B\n"],
  ["bold names", "**lib**\n* [ ] A\n\n**Service:**\n1. B\n"],
  ["bullets from a word processor", "## lib\r\n• A\r\n## Any repository\r\n• B\r\n"],
  ["code and comments", "## lib\n- A\n```md\n## service\n- no\n```\n<!--\n- no\n-->\n## service\n- B\n"],
  ["other sections", "## Summary\nWords.\n## lib\n- A\n## Notes\n- no\n## service\n- B\n## Open questions\n- no\n"],
  ["notes inside a section", "## lib\n### Notes\n- no\n### Code\n-A\n## service\n- B\n"],
  ["UTF-16", Buffer.from("\uFEFF## lib\n- A\n## service\n- B\n", "utf16le")],
])("a plan written with %s", async (_, content) => {
  expect(await itemsOf(content)).toEqual({ lib: ["A"], service: ["B"] });
});

test.each([
  ["# Tax\n\n- A\n", "under no repository's heading"],
  ["## servise\n\nIt adds the tax.\n", 'under "servise"'],
  ["## Tasks\n\n- A\n", 'under "Tasks"'],
  [Buffer.from("## lib\n- A\n", "utf16le"), "is not a text file"],
  [iconv.encode("## lib\n- 显示税额\n", "gbk"), "PLAN.md:2: this line is not valid UTF-8"],
  ["\n", "is missing or empty"],
])("requirements that would go unchecked are refused: %j", async (content, words) => {
  await expect(itemsOf(content)).rejects.toThrow(words);
});

test("nested items are requirements too", async () => {
  expect(await itemsOf("## lib\n- A\n  - B\n  > - quoted\n")).toEqual({ lib: ["A", "B"] });
});

test("a plan that is gone or cannot be read is an error, and a title alone is no plan", async () => {
  await expect(itemsOf("", "PLAN.md/inside")).rejects.toThrow("Cannot read");
  await expect(itemsOf("", "other.md")).rejects.toThrow("is missing or empty");
  expect(await itemsOf("# Tax\n")).toEqual({});
});

test.each([
  ["## lib\n- A\n## service\n- B\n", { lib: ["A"], service: ["B"] }],
  ["# Tax\n- A\n## Tasks\n- B\n## Notes\n- no\n## Open questions\n- no\n", { service: ["A", "B"] }],
  ["Prices show the tax.\n", { service: [] }],
  ["", {}],
])("a person's own plan is used: %j", async (content, items) => {
  expect(await itemsOf(content, "PLAN.md", false)).toEqual(items);
});

test("a feature from no issue needs no plan, and a mistyped heading in its plan is refused", async () => {
  expect(await itemsOf("", "other.md", false)).toEqual({});
  await expect(itemsOf("## servise\n- A\n", "PLAN.md", false)).rejects.toThrow('under "servise"');
});

test("a plan is found under a name in lower case", async () => {
  expect(await itemsOf("## lib\n- A\n", "plan.md", false)).toEqual({ lib: ["A"] });
});
