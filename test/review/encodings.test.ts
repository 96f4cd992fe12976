import { readFileSync } from "node:fs";
import { join } from "node:path";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { builtBugteam, reportOf } from "../support/process.ts";
import { claim, edit, FAULTY, fixWith, MENDED, review, shop, team } from "../support/shop.ts";

const FILE = "src/discount.js";
const source = (comment: string, line: string, [a, b] = ["\n", "\n"]) =>
  `// ${comment}${a}export function discounted(cents, count) {${b}${line} // ${comment}${b}}${a}`;
const inEncoding = (name: string) => (text: string) => iconv.encode(text, name);

test.each([
  ["Shift JIS", "十個以上は一割引きになります", inEncoding("shift_jis")],
  ["GBK", "十件以上的商品打九折", inEncoding("gbk")],
  ["EUC-KR", "열 개 이상이면 할인합니다", inEncoding("euc-kr")],
  ["Windows-1251", "Скидка от десяти товаров", inEncoding("win1251")],
  ["Windows-1252", "Größe “zehn” kostet 9 €", inEncoding("win1252")],
  ["UTF-16", "Größe", inEncoding("utf16")],
  [
    "UTF-8 with a stray Latin-1 line",
    "十個以上",
    (text) => Buffer.concat([Buffer.from(text), Buffer.from("// caf\xe9\n", "latin1")]),
  ],
  ["mixed line ends", "Ten", Buffer.from, ["\r\n", "\n"]],
  ["mixed line ends, the other way", "Ten", Buffer.from, ["\n", "\r\n"]],
  ["many NUL bytes", "Ten", (text) => Buffer.from(`${text}// ${"\0".repeat(400)}\n`)],
])("in %s a model reads true text, and a fix changes no other byte", async (_, comment, encode, ends = undefined) => {
  const project = shop({ change: { [FILE]: encode(source(comment, FAULTY, ends)) } });
  const line = (code: string) => `${code} // ${comment}`;
  const model = await team({
    review: ({ context }) =>
      context.includes(`+| ${line(FAULTY)}`) ? review(claim({ excerpt: line(FAULTY) })) : review(),
    fix: (call) => fixWith(call, [edit(FILE, `{\n${line(FAULTY)}\n}`, `{\n${line(MENDED)}\n}`)]),
  });
  await reportOf(project, ["run"], model.env());
  expect(readFileSync(join(project.dir, FILE)).toString("hex")).toBe(
    encode(source(comment, MENDED, ends)).toString("hex"),
  );
});

test("the build reads older encodings", async () => {
  const comment = "十個以上は一割引きになります";
  const model = await team();
  await builtBugteam(
    shop({ change: { [FILE]: iconv.encode(source(comment, FAULTY), "shift_jis") } }),
    ["audit"],
    model.env(),
  );
  expect(model.calls[0].context).toContain(comment);
});
